# Gurobi; needs the gurobi extra and a licence
name: gurobi
