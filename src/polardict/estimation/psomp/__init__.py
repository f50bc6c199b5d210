"""P-SOMP (Cui and Dai, 2022). `pursuit` is the algorithm; the other two files feed it."""
