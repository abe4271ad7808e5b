"""What the user brings: test schemes, the censored sample, and the checks of arguments."""
