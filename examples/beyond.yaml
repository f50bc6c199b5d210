# Everything that goes past the paper, in its own scenario: better dictionaries, off-grid and
# Bayesian estimators, and the limits.
dictionary:
  designs: [cui_dai, level_curve, optimised, far_field]
  sizes: [4M, 10M]
  curve_sizes: [1M, 2M, 6M, 16M]
estimation:
  estimators: [psomp, gridless, posterior_mean, least_squares, digital_psomp, cramer_rao, perfect_csi]
link:
  powers_dbm: [0, 5, 10, 15, 20]
samples:
  drops: 384
  realisations: 4
paper:
  compare: false
