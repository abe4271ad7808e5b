"""Every code block of the README and the manual runs, and prints what the page says."""

import doctest
import importlib
import re
import runpy
import shlex
import sys
from pathlib import Path

import coverage_inspections
import coverage_study
import matplotlib
import pages
import pairings
import pytest
from matplotlib import pyplot

import lifecens as lc
from lifecens._present.command import main

ROOT = Path(__file__).parents[1]
BLOCK = re.compile(r"^```(pycon|python|console)\n(.*?)^```", re.DOTALL | re.MULTILINE)
PAGES = [
    p
    for p in [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
    if BLOCK.search(p.read_text("utf-8"))
]
FLAGS = doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS
# What users copy, and the two scripts among the measurements that are quick.
SCRIPTS = [path.name for path in sorted(ROOT.glob("examples/*.py"))]
SCRIPTS += ["measurements/figures.py", "measurements/which_estimator.py"]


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
            out, start = capsys.readouterr().out, expected.removesuffix("...\n")
            assert (out if start == expected else out[: len(start)]) == start
        else:
            test = doctest.DocTestParser().get_doctest(code, names, page.name, page.name, 0)
            assert not doctest.DocTestRunner(optionflags=FLAGS).run(test, clear_globs=False).failed
            names = test.globs


@pytest.mark.parametrize("script", SCRIPTS)
def test_examples(script, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(sys, "argv", [script, str(tmp_path)])
    if script == "new_family.py":  # Its study is too long for a test.
        compare = lc.compare
        monkeypatch.setattr(lc, "compare", lambda *a, **k: compare(*a, **k | {"n_replicates": 2}))
    runpy.run_path(f"examples/{script}", run_name="__main__")
    assert capsys.readouterr().out or len(list(tmp_path.glob("*.png"))) == 4


@pytest.mark.parametrize(
    "design",
    ["Type-I, 3 of 20", "Hybrid, 5 of 20", "Inspected four times, 8 of 30", "Late entry, 10 of 30"],
)
def test_the_coverage_study_in_small(design):
    assert 0.04 < coverage_study.misses("Weibull", design, 2000).max() < 0.065 + 2 * 0.005


@pytest.mark.parametrize("design", ["12 seen once, shape 8", "30 seen once, shape 15"])
def test_the_study_of_one_shot_data_in_small(design):
    found, shares = coverage_inspections.misses(design, 400)
    assert 0 < shares.max() < 0.065 + 2 * (0.065 * 0.935 / (400 * found)) ** 0.5


@pytest.mark.parametrize("page", ["coverage.md", "error-rates.md"])
def test_each_measured_table_is_that_of_a_script_which_its_page_names(page):
    text = (pages.DOCS / page).read_text("utf-8")
    scripts = map(importlib.import_module, set(re.findall(r"`(\w+)\.py", text)))
    tables = [table for script in scripts for table in script.TABLES if table.page == page]
    assert len(tables) == text.count("\n|---")
    for table in tables:
        rows = map(table.written().__getitem__, table.labels)
        block = "\n".join([*pages.heading(table.columns), *rows])
        assert pages.place(table.name, text)[1].strip() == block


def test_the_page_of_pairings_says_what_the_code_does():
    text = (pages.DOCS / "pairings.md").read_text("utf-8")
    for name, table in pairings.tables().items():
        assert pages.place(name, text)[1].strip() == table, "run examples/measurements/pairings.py"


def test_a_script_writes_only_the_rows_named_and_no_trial(tmp_path, monkeypatch):
    monkeypatch.setattr(pages, "DOCS", tmp_path)
    before = "<!-- t -->\n\n| x | n |\n|---|---|\n| a | 1 |\n| b | 1 |\n\n<!-- end -->\n"
    page = tmp_path / "page.md"
    page.write_text(before)
    table = pages.Table(page.name, "t", ["x", "n"], ["a", "b"], lambda _, n: [n], samples=9)
    pages.measure(table, arguments=["--samples", "2"])
    with pytest.raises(SystemExit):
        pages.measure(table, arguments=["a", "c"])
    assert page.read_text() == before
    pages.measure(table, arguments=["b"])
    assert page.read_text() == before.replace("b | 1", "b | 9")


def test_the_reference_lists_the_public_names_and_no_others_are_public():
    listed = re.findall(
        r"^::: lifecens\.(\w+)$", (ROOT / "docs/api.md").read_text("utf-8"), re.MULTILINE
    )
    assert sorted(listed) == sorted(lc.__all__)
    assert {name for name in vars(lc) if not name.startswith("_")} <= set(lc.__all__)
