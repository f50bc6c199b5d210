# Beam split over 10 GHz at 100 GHz, with three clusters of ten rays and 48 measurements: the
# benchmark of the repository EricGJB/Deep_Unfolding_THz_CE, with its 6 atoms.
array:
  antennas: 256
  spacing_wavelengths: 0.5
  carrier_ghz: 100
  height_m: 0
region:
  rho_min_m: 5
  rho_max_m: 30
  phi_max_deg: 90  # Their angles fill the circle, but a line cannot tell front from back.
readings:
  users_uniform_in: polar
band:
  bandwidth_ghz: 10
  subcarriers: 32
channel:
  model: clustered
link:
  users: 1
  rf_chains: 4
  pilot_slots: 12
  noise_at: outputs
  snrs_db: [0, 10, 20]
dictionary:
  designs: [polar_domain]
  sizes: [2201]
estimation:
  estimators: [psomp, psigw, far_field_somp, lmmse, paths]
  atoms: 6
samples:
  report_users: 10000
  drops: 24
  realisations: 2
