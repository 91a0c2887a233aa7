# caiso with line upgrades, solar, wind and turbines that may be built
name: caiso_projects
