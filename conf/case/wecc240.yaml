# The 240-bus WECC network, with stand-in costs and profiles
name: wecc240
