"""Test whether a model fits, and rank families."""
