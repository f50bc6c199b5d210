# From half-wavelength spacing, where nothing aliases, to the paper's five wavelengths.
sweep:
  array.spacing_wavelengths: [0.5, 1, 2, 3, 5]
dictionary:
  designs: [cui_dai, level_curve, optimised, far_field]
  sizes: [4M]
link:
  powers_dbm: [15]
surface:
  enabled: false
paper:
  compare: false
