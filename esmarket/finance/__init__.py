"""Money over a plant's life. It needs nothing but numbers."""
