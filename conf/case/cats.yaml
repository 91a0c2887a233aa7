# The real California grid of 8,870 buses, with the hours of 2022; downloaded on first use
name: cats
