"""Schemes, the censored sample and the families: what everything else stands on."""
