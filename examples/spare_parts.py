"""From a fleet's spreadsheet to next year's spare parts. The data are invented."""

from pathlib import Path

import pandas as pd

import lifecens as lc

RECORDS_BEGIN, TODAY = pd.Timestamp("2022-01-01"), pd.Timestamp("2025-12-31")
YEAR = pd.Timedelta(days=365.25)

sheet = Path(__file__).parent / "data" / "pump_fleet.csv"
pumps = pd.read_csv(sheet, index_col="pump", parse_dates=["installed", "failed"])
failed = pumps["failed"].notna()
age = (pumps["failed"].fillna(TODAY) - pumps["installed"]) / YEAR

# Pumps that failed before the records began are missing, so the older ones entered late.
entry = ((RECORDS_BEGIN - pumps["installed"]) / YEAR).clip(lower=0)
model = lc.WeibullMLE().fit(lc.lifetimes(age, failed, entry=entry))
print(model.summary())

print("\nFailures among the running pumps, by years ahead:")
print(model.forecast([0.5, 1, 2]).round(1))
spares = model.forecast(1, side="upper")["upper"].item()
print(f"\n{spares:.0f} spares last the next year with a probability of 95%.")

oldest = age[~failed].nlargest(3)
risks = {
    "age": oldest,
    "fails within a year": 1 - model.survival(1, age=oldest),
    "mean years left": model.mean(age=oldest),
}
print("\nThe pumps most at risk:")
print(pd.DataFrame(risks).round(2))
