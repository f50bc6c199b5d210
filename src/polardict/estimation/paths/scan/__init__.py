"""Where the next path may be: the peaks of a residual over direction, range and delay."""
