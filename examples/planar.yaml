# A 64 × 8 panel at 28 GHz on a 6 m mast, with users from the ground to 3 m above it.
array:
  antennas: 512
  rows: 8
  spacing_wavelengths: 0.5
  carrier_ghz: 28
  height_m: 6
region:
  rho_min_m: 2
  rho_max_m: 20
  user_height_min_m: 0
  user_height_max_m: 3
dictionary:
  designs: [far_field, lattice, optimised]
  sizes: [1M]
link:
  powers_dbm: [-15, -5, 5]
estimation:
  estimators: [psomp, paths, cramer_rao]
  atoms: best
samples:
  report_users: 20000
  drops: 32
  realisations: 2
