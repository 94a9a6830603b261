"""The machinery that the public tests share. It is not part of the public API."""
