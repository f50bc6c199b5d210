"""Impairments of the pilots behind the combiner: one file each, named in `registry`."""
