"""P-SOMP (Cui and Dai, 2022). `pursuit` is the algorithm, and `estimator` feeds it."""
