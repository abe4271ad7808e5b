"""From the file of an accelerated test to a lower bound on B10 at use conditions.

The data are invented: see data/README.md.
"""

from pathlib import Path

import lifecens as lc

data = lc.read_life_data(
    Path(__file__).parent / "data" / "capacitors.csv", keep=["celsius", "volts"]
)
model = lc.AcceleratedLife(lc.WeibullMLE(), {"celsius": "arrhenius", "volts": "power"})
model.fit(data.columns, data)
print(model.summary())

# A small p-value would speak against extrapolating with this model.
print(f"\nOne shape at all levels: p = {model.test_common_shape().pvalue:.2f}")
print(f"The relations fit:       p = {model.test_lack_of_fit().pvalue:.2f}")

use = model.at(celsius=55, volts=35)
bound = use.conf_int(targets=lc.Quantile(0.1), side="lower")["lower"].item()
print(f"\nB10 at 55 C and 35 V: {use.quantile(0.1):,.0f} hours")
print(f"With 95% confidence, at least {bound:,.0f} hours")

hot_start = model.at(celsius=lc.Steps([105, 55], [1000]), volts=35)
print(f"B10 if the first 1,000 hours are at 105 C: {hot_start.quantile(0.1):,.0f} hours")
