"""The estimators of the four source papers: linear, approximate and conjugate Bayes."""
