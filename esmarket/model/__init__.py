"""The physics, stated once, as Pyomo blocks."""
