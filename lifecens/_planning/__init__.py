"""How long to test, on how many units, and with which removals."""
