"""Estimation methods: a batch of censored samples in, parameters out."""
