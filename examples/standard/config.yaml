# Channels of 3GPP TR 38.901, which Sionna drew. First: python examples/standard/draw.py
# The file gives the array, the band and the users.
channel:
  model: standard.npz
band:
  beam_split: false
link:
  users: 1
  rf_chains: 4
  pilot_slots: 8
  snrs_db: [10, 20]
dictionary:
  designs: [far_field]
  sizes: [4M]
estimation:
  estimators: [psomp, sbl, lmmse, gmm, paths]
  atoms: best
samples:
  drops: 32
  realisations: 2
