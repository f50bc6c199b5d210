"""From an estimator's name, or a user's function, to its estimates of any pilots."""
