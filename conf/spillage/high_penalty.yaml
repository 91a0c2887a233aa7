# Spilling fixed generation is all but forbidden
name: high_penalty
