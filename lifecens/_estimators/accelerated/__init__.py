"""Accelerated tests: life as a function of stresses."""
