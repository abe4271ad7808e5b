"""Use an estimator in scikit-learn: a pipeline that changes the time unit, and a grid search."""

import numpy as np
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import lifecens as lc

hours, failed, _ = lc.datasets.load_diesel_fans()
in_days = make_pipeline(FunctionTransformer(lambda t: t / 24), lc.WeibullMLE()).fit(hours, failed)
in_hours = lc.WeibullMLE().fit(hours, failed)

# predict takes the input's unit. The parameters are in the last step's.
print("survival at 8,000 hours:", in_days.predict(np.array([8000.0])))
print(f"scale: {in_days[-1].scale_:.0f} days")

# A density per day is 24 times that per hour, so each failure adds log 24 to the log-likelihood.
# Compare scores only within one unit.
gain = in_days.score(hours, failed) - in_hours.score(hours, failed)
print(f"score gains {gain:.4f} = {failed.mean():.4f} x log 24")

# Transformers do not touch the scheme, so a stop time must be in the last step's unit: days.
in_days.fit(np.array([310.0, 520.0, 650.0]), lc.TypeI(20, stop_time=720 / 24))
print(f"Type-I shape: {in_days[-1].shape_:.3f}")

# The failures of a designed test are not independent rows. Its units, shuffled, can be split.
times, scheme, _ = lc.datasets.load_insulating_fluid_progressive()
folds = KFold(3, shuffle=True, random_state=0)
search = GridSearchCV(lc.WeibullMLE(), {"shape": [0.5, 1, 2]}, cv=folds)
print("best fixed shape:", search.fit(scheme.to_units(times)).best_params_)
