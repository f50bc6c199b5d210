"""The estimator `paths`. Start with `search`, which improves a `hypothesis` by `moves`."""
