# Spilling fixed generation costs what spilling renewables does
name: same_as_renewable
