"""Results for a reader: numbers and sentences, and the page that holds them."""

from __future__ import annotations
