"""What enters and leaves as files: tables of life data, and stored models."""
