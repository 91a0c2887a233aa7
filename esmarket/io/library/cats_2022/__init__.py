"""`cats` with the market of 2022, as docs/cases.md describes."""
