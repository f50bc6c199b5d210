"""Dictionary designs: one file each, named in `registry`."""
