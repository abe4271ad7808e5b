"""Integrals of a location-scale likelihood times dμ dσ/σ, and times a prior if there is one."""
