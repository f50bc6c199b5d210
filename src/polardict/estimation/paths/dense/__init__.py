"""Dense multipath: the part D of a channel that is no sum of a few waves (Richter, 2005)."""
