# @package _global_
# Each day's costs and spillage with no storage (Table 3)
defaults:
  - override /case: caiso

storage:
  max_sites: 0
spillage:
  vors: 50
