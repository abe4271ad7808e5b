"""Questions about estimators, fits and plans, rather than about life itself."""
