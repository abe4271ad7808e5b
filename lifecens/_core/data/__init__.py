"""Schemes, the checks on users' data, and the sample that they become."""
