# Does the paper's dictionary still win with scatterers? Its link with three of them per user, and
# P-SOMP at its best atom count on each dictionary.
channel:
  model: rician
  scatterers: 3
sweep:
  channel.rice_factor_db: [-3, 3, 10, 20]
link:
  powers_dbm: [5, 15, 25]
dictionary:
  designs: [cui_dai, level_curve, optimised]
  sizes: [4M]
estimation:
  estimators: [psomp, paths]
  atoms: best
samples:
  report_users: 50000
  drops: 16
  realisations: 2
