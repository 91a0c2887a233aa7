"""Where to put grid storage, how big, and whether anyone would pay for it."""

__version__ = "0.1.0"
