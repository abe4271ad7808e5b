"""Bayes estimates with a prior on any parameter."""
