# @package _global_
# The beta front at fixed prices beside the re-priced one
defaults:
  - caiso_beta_sweep
  - _self_

points:
  beta_weighted: {perspective: beta_weighted}
  iterated_lmp: {perspective: iterated_lmp}
