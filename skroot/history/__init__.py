"""What a fitted estimator keeps of its training data, and how later rows are aligned with it."""
