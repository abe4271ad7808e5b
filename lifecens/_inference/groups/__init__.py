"""Many groups of units at once: a fit for each, and tests of whether they differ."""
