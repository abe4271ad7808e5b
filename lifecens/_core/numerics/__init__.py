"""Roots, derivatives, maxima and integrals, for many problems at once."""
