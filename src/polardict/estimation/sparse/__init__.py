"""Estimators that explain the pilots by a few atoms of a dictionary."""
