"""What a fitted estimator keeps of its training data, and how later rows are aligned with it.

`learning` builds a `training.Training` from the training data, and extends it in `update`.
`alignment` finds where later rows lie and which levels come before them, with `undated` and
`fingerprints` for rows without dates. `operations` then differences or inverts those rows, and
`ahead` places the rows of a forecast. This package is internal.
"""
