# @package _global_
# System benefit against profit as beta grows (Table 4, Figs. 20-22)
defaults:
  - override /case: caiso
  - override /perspective: beta_weighted
  - override /storage: lic

perspective:
  beta: [0, 0.001, 0.01, 0.1, 1]
storage:
  max_sites: 10
  max_energy_mwh: 50
spillage:
  vors: 50
