# @package _global_
# Two prices for spilling fixed generation, with no storage (Figs. 25-26)
defaults:
  - caiso_base
  - _self_

spillage:
  vors: [0, 50, 100]
points:
  same_as_renewable: {spillage: same_as_renewable}
  high_penalty: {spillage: high_penalty}
