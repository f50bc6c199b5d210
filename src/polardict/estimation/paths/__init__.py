"""The estimator `paths`: `fit` is its face, `search` its loop, and the rest serve that loop."""
