"""The scikit-learn classes, each a thin shell around a method."""
