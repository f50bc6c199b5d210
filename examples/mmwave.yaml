# A 28 GHz half-wavelength array of 1.4 m, from street level to a mast.
array:
  antennas: 256
  spacing_wavelengths: 0.5
  carrier_ghz: 28
  height_m: 10
region:
  rho_min_m: 5
  rho_max_m: 60
sweep:
  array.height_m: [2, 10, 25]
dictionary:
  designs: [cui_dai, level_curve, optimised, far_field]
  sizes: [4M]
link:
  powers_dbm: [-10, -5, 0, 5, 10]
samples:
  drops: 320
surface:
  betas: 8
figures:
  sweep_power_dbm: 5
