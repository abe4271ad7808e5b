"""Every code block of the README and the manual runs, and prints what the page says."""

import doctest
import re
import runpy
import shlex
import sys
from pathlib import Path

import matplotlib
import pytest
from matplotlib import pyplot

import lifecens as lc
from lifecens._cli import main

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^```(pycon|python|console)\n(.*?)^```", re.DOTALL | re.MULTILINE)
PAGES = [
    p
    for p in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if BLOCK.search(p.read_text("utf-8"))
]
FLAGS = doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS
# Too slow to run whole, these are checked piece by piece: below, and in test_published.py.
STUDIES = ["coverage_study.py", "coverage_forecast.py", "reproduce_papers.py", "pages.py"]


@pytest.fixture(autouse=True)
def at_the_root_without_windows(monkeypatch):
    monkeypatch.chdir(ROOT)
    matplotlib.use("Agg")
    yield
    pyplot.close("all")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_pages(page, capsys):
    names = {"__name__": __name__}
    for language, code in BLOCK.findall(page.read_text("utf-8")):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
        elif language == "console":
            command, expected = code.split("\n", 1)
            assert main(shlex.split(command.removeprefix("$ lifecens"))) == 0
            assert capsys.readouterr().out == expected
        else:
            test = doctest.DocTestParser().get_doctest(code, names, page.name, page.name, 0)
            assert not doctest.DocTestRunner(optionflags=FLAGS).run(test, clear_globs=False).failed
            names = test.globs


@pytest.mark.parametrize(
    "script", sorted(p.name for p in ROOT.glob("examples/*.py") if p.name not in STUDIES)
)
def test_examples(script, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [script, str(tmp_path)])
    runpy.run_path(f"examples/{script}", run_name="__main__")
    assert capsys.readouterr().out or len(list(tmp_path.glob("*.png"))) == 3


def test_the_coverage_study_in_small(monkeypatch):
    import coverage_study as study

    monkeypatch.setattr(study, "REPLICATES", 300)
    cells, failed = study.measure("Rayleigh", study.THREE_FAILURES[1])
    assert (list(cells), failed) == (study.COLUMNS, "0.0")
    assert 90 < float(cells["B10"]) < 99
    assert study.field_sample("Weibull", inspected=True, seed=0).mean() > 0.5


def test_the_reference_lists_the_public_names_and_no_others_are_public():
    listed = re.findall(
        r"^::: lifecens\.(\w+)$", (ROOT / "docs/api.md").read_text("utf-8"), re.MULTILINE
    )
    assert sorted(listed) == sorted(lc.__all__)
    assert {name for name in vars(lc) if not name.startswith("_")} <= set(lc.__all__)
