"""A model keeps the unit that came with its data, and no other."""

import pickle

import pandas as pd
from matplotlib.figure import Figure
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import lifecens as lc

SHEET = pd.DataFrame({"Life (h)": [40.0, 160, 90, 5, 20, 11], "volts": [10] * 3 + [20] * 3})


def label(model):
    return lc.plot_survival(model, alpha=None, ax=Figure().subplots()).get_xlabel()


def test_the_unit_of_a_file_reaches_the_plot(tmp_path):
    data = lc.read_life_data(SHEET, keep=["volts"])
    model = lc.WeibullMLE().fit(*data)
    lc.save(model, tmp_path / "model.json")
    for each in (
        lc.load(tmp_path / "model.json"),
        pickle.loads(pickle.dumps(model)),
        lc.ByGroup(lc.NonparametricMLE()).fit(data.columns, data),
        lc.AcceleratedLife(lc.WeibullMLE()).fit(data.columns, data).at(volts=5),
    ):
        assert label(each) == "Time (hours)"


def test_times_that_were_changed_have_no_unit():
    data = lc.read_life_data(SHEET[["Life (h)"]])
    assert label(lc.WeibullMLE().fit(*data).fit(data.times / 24)) == "Time"
    days = make_pipeline(FunctionTransformer(lambda t: t / 24), lc.WeibullMLE())
    assert label(lc.Bootstrap(days, 20, random_state=0).fit(*data)) == "Time"
    data.times[:] /= 24
    assert label(lc.WeibullMLE().fit(*data)) == "Time"
