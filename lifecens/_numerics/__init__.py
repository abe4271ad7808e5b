"""Roots, derivatives and special functions, in the batched forms that SciPy lacks."""
