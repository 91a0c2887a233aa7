# HiGHS, which is open source and installed with esmarket
name: highs
