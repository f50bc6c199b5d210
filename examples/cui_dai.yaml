# The benchmark of Cui and Dai (IEEE Trans. Commun. 70(4), 2022): six paths, 16 subcarriers and 128
# measurements, with their own dictionary and their 12 atoms.
array:
  antennas: 256
  spacing_wavelengths: 0.5
  carrier_ghz: 100
  height_m: 0
region:
  rho_min_m: 5
  rho_max_m: 10
readings:
  users_uniform_in: polar
band:
  bandwidth_ghz: 0.1
  subcarriers: 16
  beam_split: false
channel:
  model: multipath
  paths: 6
link:
  users: 1
  rf_chains: 4
  pilot_slots: 32
  noise_at: outputs
  snrs_db: [-10, 0, 10, 20]
dictionary:
  designs: [polar_domain]
  sizes: [2201]
estimation:
  estimators: [psomp, psigw, far_field_somp, far_field_sigw, oracle_ls, lmmse, paths, cramer_rao]
  atoms: 12
samples:
  report_users: 10000
  drops: 48
  realisations: 2
