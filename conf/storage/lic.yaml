# The paper's low investment cost
name: lic
cost_per_kw: 500
cost_per_kwh: 20
