"""Integrals of a location-scale likelihood times dμ dσ/σ, for exact bounds."""
