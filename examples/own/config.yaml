# Your own design and estimator beside ours. Paths start at this file's folder.
dictionary:
  sizes: [4M]
  designs: [level_curve, "methods.py:random_users"]
estimation:
  estimators: [psomp, "methods.py:shrunk_psomp"]
link:
  powers_dbm: [0, 10, 20]
samples:
  drops: 210
surface:
  enabled: false
paper:
  compare: false
