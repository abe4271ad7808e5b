"""Plan a life test."""
