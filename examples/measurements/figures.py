"""Draw the pictures of the README and the manual, in docs/images or in the folder given."""

import sys
from pathlib import Path

import numpy as np
from matplotlib import pyplot
from scipy import stats

import lifecens as lc

folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parents[2] / "docs" / "images"


def save(figure, name):
    figure.savefig(folder / f"{name}.png", dpi=100)
    pyplot.close(figure)


fluid, fans = lc.datasets.load_insulating_fluid_progressive(), lc.datasets.load_diesel_fans()
save(lc.plot_probability(lc.WeibullMLE().fit(*fluid), unit="minutes").figure, "probability")

figure, axes = pyplot.subplots(2, 2, figsize=(11, 8.5), layout="constrained")
lc.plot_survival(lc.WeibullMLE().fit(*fans), ax=axes[0, 0], unit="hours")
lc.plot_hazard(lc.WeibullMLE().fit(*fans), ax=axes[0, 1], unit="hours")
lc.plot_bootstrap(lc.Bootstrap(lc.WeibullMLE(), random_state=0).fit(*fans), "shape", ax=axes[1, 0])
estimators = {"MLE": lc.WeibullMLE(), "AMLE": lc.WeibullAMLE(), "BLUE": lc.WeibullBLUE()}
table = lc.compare(
    estimators, [lc.TypeII(20, 10), lc.Complete(20)], stats.weibull_min(2), random_state=0
)
lc.plot_comparison(table, "shape", ax=axes[1, 1])
save(figure, "plots")

test = lc.read_life_data(
    Path(__file__).parents[1] / "data/capacitors.csv", keep=["celsius", "volts"]
)
model = lc.AcceleratedLife(lc.WeibullMLE(), {"celsius": "arrhenius", "volts": "power"})
model.fit(test.columns, test)
save(lc.plot_life_stress(model, {"celsius": 55, "volts": 35}).figure, "life-stress")

# The same eight lives under each scheme, with the failures that it records.
lives = np.array([1.2, 2.1, 3.0, 4.1, 5.3, 6.4, 7.6, 9.0])
schemes = {
    "Complete(8)": (lc.Complete(8), lives),
    "TypeII(8, 5)": (lc.TypeII(8, 5), lives[:5]),
    "DoublyTypeII(8, left=2, right=2)": (lc.DoublyTypeII(8, 2, 2), lives[2:6]),
    "MultiplyTypeII(8, [1, 2, 5, 7])": (lc.MultiplyTypeII(8, [1, 2, 5, 7]), lives[[0, 1, 4, 6]]),
    "ProgressiveTypeII([2, 0, 1, 1])": (lc.ProgressiveTypeII([2, 0, 1, 1]), lives[[0, 2, 3, 5]]),
    "ProgressiveFirstFailure([1, 0, 0], 2)": (
        lc.ProgressiveFirstFailure([1, 0, 0], 2),
        lives[[0, 2, 4]],
    ),
    "TypeI(8, stop_time=6)": (lc.TypeI(8, 6), lives[:5]),
    'Hybrid(8, 3, 6, rule="first")': (lc.Hybrid(8, 3, 6), lives[:3]),
    'Hybrid(8, 7, 6, rule="last")': (lc.Hybrid(8, 7, 6, "last"), lives[:7]),
    "ProgressiveHybrid([2, 0, 1, 1], 6)": (lc.ProgressiveHybrid([2, 0, 1, 1], 6), lives[[0, 2, 3]]),
    "AdaptiveProgressive([2, 0, 1, 1], 3.5)": (
        lc.AdaptiveProgressive([2, 0, 1, 1], 3.5),
        lives[[0, 2, 3, 5]],
    ),
}
figure, axes = pyplot.subplots(4, 3, figsize=(10, 8.5), layout="constrained")
for ax, (title, (scheme, times)) in zip(axes.flat, schemes.items(), strict=False):
    low, high = scheme.to_units(times).clip(0).T
    units, failed, running = -np.arange(8), low == high, high == np.inf
    unseen = ~failed & ~running
    ax.hlines(units, 0, low, color="0.6", linewidth=1)
    ax.plot(
        low[failed], units[failed], "x", color="#b2182b", markeredgewidth=2, label="failure seen"
    )
    ax.plot(low[running], units[running], ">", color="#1f66a8", label="withdrawn, still working")
    ax.hlines(
        units[unseen],
        low[unseen],
        high[unseen],
        "#ef8a62",
        linewidth=5,
        label="failed unseen in here",
    )
    if clock := getattr(scheme, "stop_time", None) or getattr(scheme, "switch_time", None):
        ax.axvline(clock, color="0.2", linestyle=":", label="stop or switch time")
    ax.set(yticks=[], xlim=(0, 9.5))
    ax.set_title(title, size="medium", family="monospace")
figure.supylabel("Units", size="medium")
axes[3, 1].set_xlabel("Time")
axes[3, 2].set_axis_off()
axes[3, 2].legend(*ax.get_legend_handles_labels(), loc="center", frameon=False)
save(figure, "schemes")
