"""What an estimation method is, and maximum likelihood."""
