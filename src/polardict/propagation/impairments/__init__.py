"""Flaws that any channel can be given: one file each, named in `registry`."""
