# @package _global_
# Thermal cost and renewable output rising together (Figs. 17-19)
defaults:
  - wecc_energy_limit
  - _self_

storage:
  max_energy_mwh: 100
points:
  a: {scenario: {thermal_cost_factor: 1, renewable_factor: 1}}
  b: {scenario: {thermal_cost_factor: 2, renewable_factor: 1.2}}
  c: {scenario: {thermal_cost_factor: 3, renewable_factor: 1.4}}
  d: {scenario: {thermal_cost_factor: 4, renewable_factor: 1.6}}
  e: {scenario: {thermal_cost_factor: 5, renewable_factor: 1.8}}
