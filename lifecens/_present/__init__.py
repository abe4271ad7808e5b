"""How answers reach a person: plots, the report and the command."""

from __future__ import annotations
