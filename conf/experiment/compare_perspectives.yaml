# @package _global_
# What each kind of investor builds, who gains, and promised beside realised profit
defaults:
  - override /case: template

storage:
  max_sites: 1
  max_energy_mwh: 420
spillage:
  vors: 0
points:
  centralized: {perspective: centralized}
  beta_weighted: {perspective: beta_weighted, perspective.beta: 1}
  iterated_lmp: {perspective: iterated_lmp, perspective.beta: 1}
  merchant: {perspective: merchant, perspective.block_mw: 10}
  contracted: {perspective: contracted}
