"""Pilots and channel estimators: one file each, named in `registry`."""
