"""PyPSA networks, in and out."""
