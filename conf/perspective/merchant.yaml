# An investor who foresees its own effect on prices
name: merchant
