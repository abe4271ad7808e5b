"""The families of life distributions, and their maximum likelihood estimators."""
