"""Times esmarket's methods and two peers on the same problems. See README.md."""
