"""A long sample's bounds, found on a few nodes, are those that all of its rows give."""

import joblib
import numpy as np
import pytest
from scipy import optimize, special

import lifecens as lc
from lifecens._core import parallel
from lifecens._core.data.sample import Observations
from lifecens._core.intervals import profile
from lifecens._core.intervals.profile import Shortened
from lifecens._core.numerics.condensed import Condensed
from lifecens._core.sources import replay

TARGETS = [lc.Survival([2, 30, 90, 200]), lc.Quantile(0.1), lc.Mean(), lc.Hazard(50)]


def field_data(kind, units=2000):
    rng = np.random.default_rng(5)
    ages = rng.uniform(1, 100, units)
    entry = ages * rng.random(units) * (kind == "entry ages")
    lives = np.sqrt(entry**2 + 80**2 * rng.exponential(size=units))
    times, failed = np.minimum(lives, ages), lives < ages
    if kind == "five failures":
        return np.append(ages, [20, 35, 50, 70, 99]), np.arange(units + 5) >= units
    if kind == "withdrawn":  # each survivor leaves at a failure
        return np.append(lives, lives[::2]), np.arange(3 * units // 2) < units
    if kind == "horizons":
        return (lc.lifetimes(lives, horizon=lives + 2 * ages),)
    if kind == "inspections":
        return (np.column_stack([lives * rng.uniform(0.7, 0.9, units), lives * 1.1]),)
    return (lc.lifetimes(times, failed, entry=entry),)


@pytest.fixture
def verdicts(monkeypatch):
    """Whether each set of nodes passed its check. Any sample counts as worth condensing."""
    found, check = [], Shortened.holds_at
    monkeypatch.setattr(profile, "_LITTLE_WORK", 0)
    monkeypatch.setattr(
        Shortened, "holds_at", lambda *given: found.append(check(*given)) or found[-1]
    )
    return found


def assert_same_on_all_rows(model, monkeypatch, targets=TARGETS):
    options = {"targets": targets, "method": "modified-likelihood-ratio"}
    short = model.conf_int(**options)
    monkeypatch.setattr(profile, "_FEW_ROWS", np.inf)
    whole = model.conf_int(**options)
    widths = np.minimum((whole.upper - whole.lower).to_numpy()[:, None], abs(whole.to_numpy()))
    assert ((short == whole) | (abs(short - whole) <= 1e-6 * widths)).all(axis=None)
    assert short.attrs == whole.attrs


@pytest.mark.parametrize("family", [lc.WeibullMLE, lc.LoglogisticMLE])
@pytest.mark.parametrize(
    "kind", ["plain", "entry ages", "five failures", "withdrawn", "horizons", "inspections"]
)
def test_nodes_give_the_bounds_of_the_rows(kind, family, verdicts, monkeypatch):
    data = field_data(kind, 5000 if kind == "inspections" else 2000)
    assert_same_on_all_rows(family().fit(*data), monkeypatch)
    assert verdicts[-1]


def test_a_model_with_numerical_derivatives(verdicts, monkeypatch):
    assert_same_on_all_rows(lc.GammaMLE().fit(*field_data("plain", 600)), monkeypatch)
    assert verdicts[-1]


def test_levels_of_stress_keep_their_own_nodes(verdicts, monkeypatch):
    rng = np.random.default_rng(2)
    stress = rng.integers(1, 4, 3000)
    lives, ages = 200 / stress * rng.weibull(2, 3000), rng.uniform(1, 100, 3000)
    table = lc.lifetimes(np.minimum(lives, ages), lives < ages)
    model = lc.AcceleratedLife(lc.WeibullMLE()).fit(stress[:, None], table)
    assert_same_on_all_rows(model, monkeypatch, None)
    assert verdicts[-1]


def test_a_narrow_subpopulation_does_not_hide_between_nodes(verdicts, monkeypatch):
    rng = np.random.default_rng(4)
    lives = np.append(80 * rng.weibull(2, 1200), 20 * rng.weibull(40, 200))
    model = lc.Mixture(lc.WeibullMLE()).fit(lives)
    assert_same_on_all_rows(model, monkeypatch, lc.Survival([19, 50]))


def test_coarse_nodes_are_refused(verdicts, monkeypatch):
    """One survivor of almost no age puts all the others into one cell."""
    monkeypatch.setattr(profile, "CUTS", (4,))
    (table,) = field_data("plain")
    times, failed = np.append(table.lower, 1e-30), np.append(table.upper < np.inf, False)
    assert_same_on_all_rows(lc.LoglogisticMLE().fit(times, failed), monkeypatch)
    assert not any(verdicts)


def test_the_deviance_of_the_rows_at_each_bound(verdicts):
    """The Weibull's profile likelihood of the shape has a closed form."""
    times, failed = field_data("five failures", 20_000)

    def profile(shape):
        return 5 * np.log(shape / np.sum(times**shape)) + shape * np.log(times[failed]).sum()

    top = -optimize.minimize_scalar(lambda shape: -profile(shape), (0.5, 3)).fun
    bounds = lc.WeibullMLE().fit(times, failed).conf_int(method="likelihood-ratio").loc["shape"]
    deviances = [2 * (top - profile(shape)) for shape in bounds]
    np.testing.assert_allclose(deviances, special.ndtri(0.975) ** 2, rtol=1e-6)
    assert verdicts[-1]


def test_a_band_is_its_points_one_by_one():
    model, times = lc.WeibullMLE().fit(*field_data("plain")), np.linspace(1, 150, 100)
    band = model.conf_int(targets=lc.Survival(times)).to_numpy()
    points = [model.conf_int(targets=lc.Survival(t)).to_numpy()[0] for t in times[::11]]
    np.testing.assert_allclose(band[::11], points, rtol=1e-7)
    assert (np.diff(band, axis=0) < 0).all()


def test_weights_reproduce_sums_with_ties_and_infinite_times():
    rng = np.random.default_rng(0)
    y = np.concatenate([rng.random(500), rng.integers(7, 9, 500), [-np.inf]])
    counts = rng.normal(size=(3, len(y)))
    condensed = Condensed.of(Observations("right", y, counts[0]), 4)
    weights, _ = condensed.weights(counts)
    assert len(condensed.nodes.y) == 12 + 2 + 3  # a cell, the ties, and the outermost rows
    np.testing.assert_allclose(weights @ np.exp(condensed.nodes.y), counts @ np.exp(y), rtol=1e-12)


@pytest.mark.parametrize("estimator", [lc.WeibullMLE(), lc.NonparametricMLE()], ids=repr)
def test_a_slow_band_shows_progress_and_takes_workers(estimator, monkeypatch, capsys):
    model = estimator.fit(*field_data("inspections", 200))
    targets = [lc.Survival(np.linspace(20, 100, 6)), lc.Quantile(0.5)]
    together = model.conf_int(targets=targets)
    capsys.readouterr()
    monkeypatch.setattr(profile, "_PIECE", 500)
    monkeypatch.setattr(parallel, "_AUTO_DELAY", 0)
    with joblib.parallel_config(n_jobs=2):
        in_pieces = model.conf_int(targets=targets)
    assert "100%" in capsys.readouterr().err
    np.testing.assert_allclose(in_pieces, together, rtol=1e-7)


def test_a_replay_of_many_survivors_keeps_their_exposure():
    times, failed = field_data("five failures", 20_000)
    fit = lc.WeibullMLE().fit(times, failed)._fitted()
    source = replay(fit.sample, fit.distribution)
    batch = source.draw(np.random.default_rng(0), 1000)
    assert source.width < 1100
    np.testing.assert_allclose(batch.failures.mean(), 5, rtol=0.05)
    exposure = batch.survived.counts @ batch.survived.times**2
    np.testing.assert_allclose(exposure.mean(), np.sum(times[~failed] ** 2), rtol=1e-3)


def test_few_distinct_times_leave_no_doubt(verdicts, monkeypatch):
    times, failed = np.tile([10.0, 20, 30, 30], 200), np.tile([True, True, True, False], 200)
    assert_same_on_all_rows(lc.WeibullMLE().fit(times, failed), monkeypatch)
    assert verdicts == [True]
