"""Assemble the result of a test that has a part for each frequency: HEGY or Canova-Hansen.

Such a test names its statistics as follows.

- "seasonal" is the joint statistic of all seasonal frequencies.
- "pair" has a column for each frequency between 0 and 1/2, which has a pair of complex roots.
- "nyquist" has one column for the frequency 1/2, or none if the period is odd.
- "zero" and "all", which only HEGY has, test frequency 0 alone and together with the others.
"""

from collections.abc import Iterator
from fractions import Fraction

from skroot.stats._result import FrequencyResult, UnitRootResult
from skroot.stats.engine.run import Run


def frequency_result(done: Run, null_hypothesis: str, alternative: str) -> FrequencyResult:
    """Return the joint test with its parts.

    The two hypotheses are those of a part, and have a `{}` where its frequency goes.
    """
    parts = {}
    for label, statistic, column in _parts(done.test.cycle):
        if statistic not in done.test.statistics:
            continue
        fields = done.fields(statistic, column)
        if label == "all":
            fields["null_hypothesis"] = null_hypothesis.format("every frequency")
            fields["alternative"] = alternative.format("some frequency")
        else:
            fields["null_hypothesis"] = null_hypothesis.format(f"frequency {label}")
            fields["alternative"] = alternative.format(f"frequency {label}")
        parts[label] = UnitRootResult(**fields)
    return FrequencyResult(**done.fields("seasonal"), parts=parts)


def _parts(period: int) -> Iterator[tuple[str, str, int | None]]:
    """Yield the label of each possible part, its statistic, and its column in that statistic."""
    yield "0", "zero", None
    for harmonic in range(1, (period + 1) // 2):
        yield str(Fraction(harmonic, period)), "pair", harmonic - 1
    if period % 2 == 0:
        yield "1/2", "nyquist", 0
    yield "all", "all", None
