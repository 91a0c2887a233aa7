"""Who decides what to build, and at which prices."""
