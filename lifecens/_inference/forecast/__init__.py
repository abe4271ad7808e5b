"""How many of a sample's survivors will fail, with an interval."""
