"""Targets, intervals, prediction, and the runner behind all simulation."""
