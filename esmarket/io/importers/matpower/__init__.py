"""MATPOWER cases, and the hourly files that go with them."""
