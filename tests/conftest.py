import matplotlib
from hypothesis import Phase, settings

matplotlib.use("Agg")
# Most examples are a seed, which shrinking cannot simplify, and each try fits several models.
settings.register_profile(
    "seeded",
    derandomize=True,
    max_examples=30,
    deadline=None,
    database=None,
    phases=(Phase.explicit, Phase.generate),
)
settings.load_profile("seeded")
