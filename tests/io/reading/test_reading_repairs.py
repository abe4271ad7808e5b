"""Records of repairs, read with ``system``."""

from pathlib import Path

import pytest
from numpy.testing import assert_allclose

import lifecens as lc

SERIALS = Path(__file__).parents[2] / "data/tables/repairs_same_serial.csv"


@pytest.fixture
def read(tmp_path):
    def from_text(text, **keywords):
        (path := tmp_path / "repairs.csv").write_text(text.replace(" / ", "\n"))
        return lc.read_life_data(path, **{"system": "Truck"} | keywords)

    return from_text


def test_the_warning_leads_to_a_fit():
    with pytest.warns(lc.AmbiguousDataWarning, match='pass system="Serial" and fit Repairable'):
        lc.read_life_data(SERIALS)
    data = lc.read_life_data(SERIALS, system="Serial")
    model = lc.Repairable(lc.ExponentialMLE(location=0)).fit(data.columns, data)
    assert_allclose(model.scale_, (2100 + 1850 + 1990 + 2240 + 1630 + 2050 + 1780) / 4)


@pytest.mark.parametrize(
    ("text", "keywords"),
    [
        ("Truck,km,Status / 1,12,F / 1,30,F / 1,53,S / 2,80,S", {}),
        ("Truck,km,Event / 1.1,12,Repair / 1.1,30,Repair / 1.1,53,End / 1.10,80,End", {}),
        ("Truck,km,What / a,12,replaced / a,30,failure / a,53,end of record / b,80,S", {}),
        (
            "Truck,km,Art / a,12,Panne / a,30,Panne / a,53,Ende / b,80,Ende",
            {"survivor_word": "Ende"},
        ),
        ("Truck,km,Event,Count / 1,12,repair,1 / 1,30,repair,1 / 1,53,end,0 / 2,80,end,0", {}),
        ("Truck,km,n / 1,12,1 / 1,30,1 / 1,53,0 / 2,80,0", {"count": "n"}),
        (
            "Truck,start,stop,event / 1,0,12,1 / 1,12,30,1 / 1,30,53,0 / 2,0,80,0",
            {"entry": "start", "time": "stop"},
        ),
        (
            "Truck,installed,failed on / a,2024-01-29,2024-02-10 / a,2024-01-29,2024-02-28 / "
            "a,2024-01-29, / b,2024-01-02,",
            {"unit": "days", "as_of": "2024-03-22"},
        ),
    ],
)
def test_layouts(read, text, keywords):
    data = read(text, **keywords)
    model = lc.Repairable(lc.ExponentialMLE(location=0)).fit(data.columns, data)
    assert model.steps_.to_numpy().tolist() == [[12, 1, 2, 0.5], [30, 1, 2, 1]]
    assert_allclose(model.scale_, (53 + 80) / 2)


@pytest.mark.parametrize(
    ("text", "keywords", "message"),
    [
        ("Truck,km,Status / 1,12,F / ,53,S", {}, "line 3.*names no system"),
        ("Truck,km / 1,12 / 1,53", {"n": 5}, "n=5 does not apply to a record of repairs"),
        ("Truck,km,Event / 1,5,start / 1,12,repair / 1,53,end", {}, "line 2.*late start.*entry="),
        ("Truck,km,Event / 1,12,repair / 1,53,end", {"system": None}, "pass system="),
        ("Truck,km,Status / 7,62,F / 7,53,S", {}, "System '7' has a repair at 62"),
        ("Truck,km,Load / 7,32,1 / 7,53,2", {"keep": "Load"}, "one column of labels"),
    ],
)
def test_refusals(read, text, keywords, message):
    with pytest.raises(ValueError, match=message):
        data = read(text, **keywords)
        lc.Repairable(lc.WeibullMLE()).fit(data.columns, data)


@pytest.mark.parametrize(
    ("name", "message"), [("TBF", "times between repairs"), ("Downtime (h)", "is no life")]
)
def test_times_that_are_no_ages_are_doubted(read, name, message):
    with pytest.warns(lc.AmbiguousDataWarning, match=message):
        read(f"Truck,{name} / a,12.5 / a,5.5 / b,8.5")
    read(f"Truck,{name} / a,12.5 / a,5.5 / b,8.5", time=name)
