# @package _global_
# Thermal generation at 1 to 5 times its cost (Figs. 11-13)
defaults:
  - wecc_energy_limit
  - _self_

scenario:
  thermal_cost_factor: [1, 2, 3, 4, 5]
storage:
  max_energy_mwh: 100
