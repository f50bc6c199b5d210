"""What the numbers of a file are: points, a codebook, channels or pilots."""
