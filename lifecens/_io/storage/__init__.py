"""Pickles and saved files: what they hold, and how earlier releases' are opened."""

from __future__ import annotations
