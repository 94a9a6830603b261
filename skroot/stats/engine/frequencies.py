"""What the tests that split a season by frequency have in common."""

from fractions import Fraction
from typing import Any

import numpy as np

from skroot._types import Floats, Ints
from skroot.stats._result import FrequencyResult, UnitRootResult
from skroot.stats.engine.run import Run


def harmonics(period: int, times: Ints) -> Floats:
    """Return the period - 1 seasonal waves: cosine and sine pairs, then the alternating one."""
    angles = 2 * np.pi * np.arange(1, period // 2 + 1)[:, None] * (times % period) / period
    waves = np.stack([np.cos(angles), np.sin(angles)], axis=1).reshape(-1, len(times))
    return waves[: period - 1]


def pair_blocks(matrices: Floats, pairs: int) -> Floats:
    """Return the 2 by 2 diagonal block of each cosine and sine pair."""
    members = np.arange(2 * pairs).reshape(pairs, 2)
    return matrices[:, members[:, :, None], members[:, None, :]]


def frequency_result(done: Run, null_hypothesis: str, alternative: str) -> FrequencyResult:
    """Gather the joint test and its parts; `null_hypothesis` has a place for the frequency."""
    period = done.test.cycle
    sources: dict[str, tuple[str, int | None]] = {"0": ("zero", None)}
    for k in range(1, period // 2 + 1):
        sources[str(Fraction(k, period))] = ("pair", k - 1) if 2 * k < period else ("nyquist", 0)
    sources["all"] = ("all", None)
    parts = {}
    for label, (statistic, part) in sources.items():
        if statistic in done.test.statistics:
            where = "every frequency" if label == "all" else f"frequency {label}"
            words: dict[str, Any] = {
                "null_hypothesis": null_hypothesis.format(where),
                "alternative": alternative.format(where.replace("every", "some")),
            }
            parts[label] = UnitRootResult(**done.fields(statistic, part) | words)
    return FrequencyResult(**done.fields("seasonal"), parts=parts)
