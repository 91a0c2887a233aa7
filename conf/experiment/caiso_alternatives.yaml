# @package _global_
# Gigawatts of storage alone, its rivals alone, and both: lines, solar, wind and turbines
defaults:
  - override /case: caiso_projects

storage:
  cost_per_kw: 300
  cost_per_kwh: 100
  lifetime_years: 15
  duration_h: 4
  max_duration_h: 4
  max_sites: 20
  max_energy_mwh: 2000
  exclusive: false
commitment: relaxed
points:
  storage alone: {projects: false}
  projects alone: {storage.max_sites: 0}
  both: {projects: true}
