# @package _global_
# The beta front in Sacramento as renewables grow (section 3)
defaults:
  - caiso_beta_sweep
  - override /case: cats
  - _self_

scenario:
  renewable_factor: [1, 1.4, 1.8]
