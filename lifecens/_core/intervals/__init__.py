"""Confidence bounds: the methods, and the choice among them."""
