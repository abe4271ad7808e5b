"""Plots. Each takes and returns Matplotlib axes, and none shows a window."""
