"""From Hydra's files and the command line to the points of a study."""
