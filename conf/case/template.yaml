# The small case that `esmarket template` writes
name: template
