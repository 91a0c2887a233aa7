# @package _global_
# Sites of 25 to 100 MWh (Figs. 8-10)
defaults:
  - override /case: wecc240
  - override /storage: lic

scenario:
  thermal_cost_factor: 2
  renewable_factor: 1.4
spillage:
  vors: 0
storage:
  max_sites: 10
  max_energy_mwh: [25, 50, 75, 100]
