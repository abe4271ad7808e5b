"""Mixtures, and populations of which only a fraction can fail."""
