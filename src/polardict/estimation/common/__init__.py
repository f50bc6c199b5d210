"""Numerical tools that several families of estimators use."""
