"""Systems that are repaired and run on: how many repairs they need, and how often."""
