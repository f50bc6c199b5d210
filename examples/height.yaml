# The paper's thesis: what raising the array does to each design.
sweep:
  array.height_m: [0, 5, 10, 15, 20]
dictionary:
  designs: [cui_dai, level_curve, optimised]
  sizes: [4M]
link:
  powers_dbm: [15]
surface:
  enabled: false
paper:
  compare: false
