"""Survival without a model."""
