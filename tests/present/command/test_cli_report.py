"""The terminal, the JSON and the report show one analysis."""

import html
import re
from collections import Counter
from pathlib import Path

import pytest

import lifecens as lc
from lifecens._present import pictures
from lifecens._present.command import output

STRESSES = "--stress celsius=arrhenius --stress volts=power --use volts=25"


@pytest.fixture
def both(run, monkeypatch):
    """The words in the terminal and on the page. The page is spared its plots, which are slow."""
    monkeypatch.setattr(pictures, "data_urls", lambda *_: ("", ""))

    def words(source, options):
        status, out, err = run(source, f"{options} --report page.html")
        assert status == 0, err
        page = html.unescape(re.sub("<[^>]*>", " ", Path("page.html").read_text("utf-8")))
        assert "could not be computed" not in page
        return " ".join(out.split()), " ".join(page.split())

    return words


@pytest.fixture
def calls(monkeypatch):
    """Count the calls of a function that have the same arguments."""
    counts = Counter()

    def watch(owner, name):
        function = getattr(owner, name)

        def counting(first, *args, **kwargs):
            counts[name, repr(first), repr(args), repr(kwargs)] += 1
            return function(first, *args, **kwargs)

        monkeypatch.setattr(owner, name, counting)
        return counts

    return watch


def test_groups_are_compared_once(both, calls):
    counts = calls(lc.ByGroup, "test_equal")
    out, page = both("seals.csv", "--by supplier --resamples 99")
    assert "the groups differ (p = 0.020)" in out
    assert "The groups differ in life: p-value 0.020" in page
    assert list(counts.values()) == [1, 1]  # one distribution, and one shape


def test_the_page_obeys_the_interval_and_shares_the_ranking(both, calls):
    calls(lc.WeibullMLE, "conf_int")
    calls(lc, "rank_models")
    counts = calls(lc, "goodness_of_fit")
    options = "--interval wald --confidence 80 --side upper --rank --resamples 49 --forecast 500"
    out, page = both("fans.csv", f"{options} --b-life 10")
    assert set(counts.values()) == {1}
    sentences = re.findall(r"With 80% confidence, .*? hours\.", out)
    assert len(sentences) == 2 and all(sentence in page for sentence in sentences)
    low, high = re.search(r"shape 1.058 (\S+) (\S+)", out).groups()
    assert f"{low} to {high}" in page and "Wald" in page
    p = re.search(r"weibull 2 \S+ \S+ \S+ (\S+)", out)[1]
    bound = re.search(r"fail by (\S+)", out)[1]
    assert f"Not rejected {p}" in page and f"Weibull 2.1 {p} 3,137 {bound}" in page


def test_the_ranking_is_that_of_the_library(result):
    found = result("fluid_progressive.csv", "--rank --resamples 49")["ranking"]
    data = lc.read_life_data(Path(__file__).parents[3] / "examples/data/fluid_progressive.csv")
    assert found == lc.rank_models(*data, n_resamples=49).to_dict("records")


def test_a_family_of_ones_own_is_ranked_on_the_page_too(both):
    out, page = both("fluid.csv", "--family gamma --rank --resamples 0")
    assert "gamma 2" in out and "Gamma" in page.partition("The usual families")[2]
    assert "left out as asked" in page and "no evidence against" not in page


def test_too_few_simulations_clear_no_model(both):
    page = both("fluid.csv", "--resamples 9")[1]
    assert "9 simulations could never reject it" in page and "no evidence against" not in page


def test_every_use_condition_is_on_the_page(both):
    options = f"{STRESSES} --use celsius=50 --use celsius=60 --resamples 0 --interval wald-log"
    out, page = both("capacitors.csv", options)
    sentences = re.findall(r"At celsius = .*? hours\.", out)
    assert len(sentences) == 2 and all(sentence in page for sentence in sentences)
    assert "Acceleration factors at celsius = 60 and volts = 25" in page
    assert "celsius = 50 or 60 (tested from 85 to 125)" in page


def test_groups_that_were_answered_together_are_not_asked_again(both, calls, monkeypatch):
    monkeypatch.setattr(output, "MOST_LIVES", 1)
    counts = calls(lc.WeibullMLE, "conf_int")
    out, page = both("seals.csv", "--by supplier --resamples 0")
    assert re.search(r"In group B, .*? hours\.", out)[0] in page
    assert "log-rank" in page and not counts
