"""What no estimator can know: bounds, and references that see the true channel."""
