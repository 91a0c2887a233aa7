# @package _global_
# Renewable output at 1 to 1.8 times its level (Figs. 14-16)
defaults:
  - wecc_energy_limit
  - _self_

scenario:
  renewable_factor: [1, 1.2, 1.4, 1.6, 1.8]
storage:
  max_energy_mwh: 100
