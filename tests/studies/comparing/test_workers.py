import copy
import os
import pickle
import subprocess
import sys
import threading

import joblib
import numpy as np
import pytest
import sklearn
from cases import TRUTH
from scipy import stats
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, MaxAbsScaler

import lifecens as lc
from lifecens._core.data.distributions import ScipyDistribution
from lifecens._core.parallel import Workers
from lifecens._core.simulation import Run
from lifecens._core.sources import SchemeReplay
from lifecens._estimators.families.location_scale import as_life_distribution

SCHEME = lc.TypeII(9, 6)


@pytest.mark.parametrize("prefer", ["threads", "processes"])
def test_workers_get_the_scikit_learn_configuration(prefer):
    by_name = FunctionTransformer(lambda frame: frame[["x0"]])
    pipeline = make_pipeline(MaxAbsScaler(), by_name, lc.WeibullMLE())

    def study():
        return lc.compare(pipeline, SCHEME, TRUTH, targets="shape", n_replicates=20, random_state=0)

    with sklearn.config_context(transform_output="pandas"):
        serial = study()
        with joblib.parallel_config(n_jobs=2, prefer=prefer):
            assert study().equals(serial)
    assert serial.failed.tolist() == [0]


@pytest.mark.parametrize(
    ("config", "n_jobs", "loop", "expected"),
    [
        ({}, None, True, "here"),
        ({"n_jobs": 2}, None, False, "thread"),
        ({"n_jobs": 2}, 1, False, "here"),
        ({"n_jobs": 2, "prefer": "threads"}, None, True, "thread"),
        ({"n_jobs": 2, "require": "sharedmem"}, None, True, "thread"),
        ({"prefer": "processes"}, 2, False, "process"),
    ],
)
def test_joblibs_configuration_is_obeyed(config, n_jobs, loop, expected):
    process, thread = os.getpid(), threading.get_ident()

    def where(batch, rng):
        if os.getpid() != process:
            return "process"
        return "here" if threading.get_ident() == thread else "thread"

    source = SchemeReplay(SCHEME, as_life_distribution(TRUTH))
    with joblib.parallel_config(**config):
        assert set(Run(200, 0, Workers(n_jobs)).chunks(source, where, loop=loop)) == {expected}


def test_the_bar_leaves_the_start_method_open():
    script = """
import multiprocessing
from lifecens._core.parallel import Workers
with Workers(progress=True).bar(3) as bar:
    bar.update(3)
print(multiprocessing.get_start_method(allow_none=True))
"""
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True)
    assert run.stdout == "None\n"
    assert "100%" in run.stderr


def test_a_program_without_standard_error_can_compare(monkeypatch):
    monkeypatch.setattr(sys, "stderr", None)
    table = lc.compare(lc.WeibullMLE(), SCHEME, TRUTH, n_replicates=10, progress=True)
    assert table.failed.tolist() == [0, 0]


def test_a_new_style_normal_keeps_its_parameters_on_the_way_to_a_worker():
    truth = ScipyDistribution(stats.Normal(mu=9, sigma=2))
    for twin in (pickle.loads(pickle.dumps(truth)), copy.deepcopy(truth)):
        assert twin.time_at_hazard(np.log([2.0])).round(12).tolist() == [9]
