"""Estimators for a channel of one spherical wave, on a line of antennas."""
