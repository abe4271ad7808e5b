"""Life distributions as functions of a parameter vector."""
