# The evaluation section of a follow-up paper. The config itself gives NMSE against SNR.
array: {antennas: 128, spacing_wavelengths: 0.5, carrier_ghz: 28, height_m: 0}
region: {rho_min_m: 3, rho_max_m: 24}
band: {bandwidth_ghz: 0.1, subcarriers: 8, beam_split: false}
channel: {model: multipath, paths: 3}
link: {users: 2, rf_chains: 4, pilot_slots: 12, combiner: phases, snrs_db: [-5, 0, 10, 20]}
samples: {drops: 32, realisations: 2, report_users: 20000}

dictionary:
  sizes: [4M]
  designs:
    - polar_domain
    - {name: Centroids, function: "methods.py:centroids"}

estimation:
  atoms: best
  metrics: [nmse]
  estimators:
    - psomp
    - paths
    - {name: Zoom, function: "methods.py:zoom", args: {steps: 4}}

figures:
  formats: [pdf, png, svg, tex]
  dpi: 300
  curves:
    - {label: Proposed, estimator: Zoom, design: Centroids, colour: "#D55E00", marker: o}
    - {label: "P-SOMP, proposed grid", estimator: psomp, design: Centroids}
    - {label: "P-SOMP, polar grid", estimator: psomp, design: polar_domain}
    - {label: Paths, estimator: paths}

# Each is the config above with these keys changed. Their common point is computed once.
studies:
  distance:
    link.snrs_db: 10
    sweep: {region.test_distance_m: [3, 6, 12, 24]}
  pilots:
    link.snrs_db: 10
    sweep: {link.pilot_slots: [6, 12, 24]}
  antennas:
    link.snrs_db: 10
    sweep: {"array.antennas, link.pilot_slots": [[64, 6], [128, 12], [256, 24]]}
  adc:
    link.snrs_db: 10
    sweep: {link.adc_bits: [1, 2, 4, inf]}
  cost:
    link.snrs_db: 10
    figures.cost: true
