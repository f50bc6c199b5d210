# Where is the user? One line of 200 antennas, 5 m up, finds each from 64 measurements of one path.
array:
  antennas: 200
  spacing_wavelengths: 0.5
  carrier_ghz: 28
  height_m: 5
region:
  rho_min_m: 3
  rho_max_m: 15
link:
  users: 4
  rf_chains: 4
  pilot_slots: 16
  snrs_db: [-5, 5, 15, 25]
dictionary:
  designs: [cui_dai, level_curve]
  sizes: [10M]
estimation:
  estimators: [psomp, paths, cramer_rao]
  metrics: [nmse, position]
samples:
  design_users: 5000
  report_users: 10000
  drops: 96
  realisations: 2
figures:
  sweep_snr_db: 15
