"""Estimators that are linear in the pilots, and mixtures of such."""
