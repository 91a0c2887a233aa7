# The paper's high investment cost
name: hic
cost_per_kw: 1500
cost_per_kwh: 100
