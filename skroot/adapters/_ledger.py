"""The name under which adapters pickled with skroot 1.1 refer to their stored levels."""

from skroot.adapters._levels import StoredLevels as Ledger

__all__ = ["Ledger"]
