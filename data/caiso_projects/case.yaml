format: 3
name: caiso_projects
description: The synthetic California of caiso, with line upgrades, solar, wind and gas turbines that
  may be built. It is not the real grid.
sources:
- title: Annual Technology Baseline 2024, moderate scenario, for the plants' costs in 2030
  credit: National Renewable Energy Laboratory
  url: https://atb.nrel.gov
