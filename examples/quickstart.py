"""Choose orders for the US macro table, and return a held-out stretch to levels."""

from skroot import DifferencingOrderSelector, datasets

macro = datasets.load_macro()
train, test = macro[:-8], macro[-8:]

selector = DifferencingOrderSelector().fit(train)
print(selector.summary()[["order", "reason", "statistic", "pvalue", "lags"]].round(3))

steps = selector.transform(test)  # the first row is differenced against the end of train
levels = selector.inverse_transform(steps)
print("\nThe last two years, differenced:", steps.iloc[:, :4].round(1), sep="\n")
print(f"\nBack in levels, the largest error is {(levels - test).abs().max().max():.1g}")
