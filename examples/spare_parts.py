"""From a fleet's spreadsheet to next year's spare parts. The data are invented."""

from pathlib import Path

import pandas as pd

import lifecens as lc

# Pumps that failed before the records began are missing, so the older ones entered late.
sheet = Path(__file__).parent / "data" / "pump_fleet.csv"
data = lc.read_life_data(sheet, entry="Watched from", unit="years", as_of="2025-12-31", keep="Pump")
model = lc.WeibullMLE().fit(*data)
print(model.summary())

print("\nFailures among the running pumps, by years ahead:")
print(model.forecast([0.5, 1, 2]).round(1))
spares = model.forecast(1, side="upper")["upper"].item()
print(f"\n{spares:.0f} spares last the next year with a probability of 95%.")

print("\nFailures up to an age of ten years, if 20 pumps are added now and 20 more in a year:")
print(model.forecast([1, 2], until=10, new_units={0: 20, 1: 20}).round(1))

pumps = data.times.set_axis(data.columns["Pump"])
oldest = pumps.loc[pumps["upper"] == float("inf"), "lower"].nlargest(3)
risks = {
    "age": oldest,
    "fails within a year": 1 - model.survival(1, age=oldest),
    "mean years left": model.mean(age=oldest),
}
print("\nThe pumps most at risk:")
print(pd.DataFrame(risks).round(2))
