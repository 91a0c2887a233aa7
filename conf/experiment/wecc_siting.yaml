# @package _global_
# Sites by investment cost, value of spillage and number allowed (Table 1, Figs. 1-7)
defaults:
  - wecc_energy_limit
  - _self_

spillage:
  vors: [0, 40, 80]
storage:
  max_sites: [1, 5, 10, 15]
  max_energy_mwh: 25
points:
  lic: {storage: lic}
  hic: {storage: hic}
