# @package _global_
# The beta front with 1, 5 and 10 sites (Fig. 23)
defaults:
  - caiso_beta_sweep
  - _self_

storage:
  max_sites: [1, 5, 10]
