"""What a model is, and the location-scale kind."""
