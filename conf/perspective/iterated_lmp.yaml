# The same, at the prices that its own plan brings about
name: iterated_lmp
