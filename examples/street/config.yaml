# Channels that Sionna RT traced. First: python examples/street/trace.py
# The file gives the array, the band and the users.
channel:
  model: street.npz
link:
  users: 1
  rf_chains: 4
  pilot_slots: 8
  snrs_db: [0, 10, 20]
dictionary:
  designs: [polar_domain, optimised]  # polar_domain needs a line: drop it for --rows 8
  sizes: [4M]
estimation:
  estimators: [psomp, psigw, lmmse, paths]
  atoms: best
samples:
  drops: 100
  realisations: 2
