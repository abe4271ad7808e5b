import io
import pickle
import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import stats

import lifecens as lc

VALUES = ["bias", "mse", "width", "coverage"]
NASTY = [r"a&b_$%#{}\x", "[1]", '*~^<b>|"--!`', "λ ≤ −1", "中 é ą 😀", "\x1b[2J\n\\input{x}"]


@pytest.fixture(scope="module")
def table():
    return lc.compare(
        {"ML": lc.ExponentialMLE(0), "Bayes": lc.ExponentialBayes(2, 1)},
        [lc.ProgressiveTypeII([10] + [0] * 19), lc.ProgressiveHybrid([1, 1, 0, 2], 9)],
        {"short": stats.expon(), "long": stats.expon(scale=3)},
        targets=["scale", lc.Hazard(1)],
        alpha=0.1,
        interval=["wald", "credible"],
        n_replicates=20,
        random_state=0,
    )


def by_hand(**columns):
    return pd.DataFrame({"estimator": "E", "scheme": "S", "target": "T"} | columns)


def nasty():
    return by_hand(estimator=NASTY, scheme=NASTY, bias=[-1e-9, np.inf, 3e12, 1, 1, 1], failed=1)


def test_every_number_is_in_its_place(table):
    frame = lc.study_table(table, VALUES).to_frame()
    names = ["ProgressiveTypeII(10, 0*19)", "ProgressiveHybrid((1*2, 0, 2), stop_time=9.0)"]
    short = dict(zip(table.scheme.unique(), names, strict=True))
    assert frame.shape == (8, 10)
    assert frame.index[0] == ("short", names[0], "scale")
    for row in table.itertuples():
        found = frame.loc[row.distribution, short[row.scheme], row.target].to_dict()
        for value in VALUES:
            key = row.estimator, row.interval * (value in VALUES[2:]), value
            assert_allclose(found.get(key, np.nan), getattr(row, value), rtol=0)
    points = lc.study_table(table).to_frame()
    assert list(points) == [(e, value) for e in ("ML", "Bayes") for value in ("bias", "mse")]


def test_the_three_forms():
    rows = by_hand(
        estimator=["A", "B & C"], bias=[-0.012345, 0.5], mse=[1234.5, np.nan], failed=[0, 1200]
    )
    paper = lc.study_table(rows)
    assert repr(paper).splitlines()[:4] == [
        "                ----- A -----  -- B & C --",
        "scheme  target     bias   MSE    bias  MSE",
        "------------------------------------------",
        "S       T       -0.0123  1234  0.5000    -",
    ]
    assert paper.note.endswith("1,200 for B & C.")
    assert r"\multicolumn{2}{c}{B \& C}" in paper.as_latex()
    assert r"S & T & $-0.0123$ & $1234$ & $0.5000$ & -- \\" in paper.as_latex()
    page = ElementTree.fromstring(paper._repr_html_())
    assert [cell.text for cell in page.find("tbody/tr")] == [
        "S",
        "T",
        "-0.0123",
        "1234",
        "0.5000",
        "-",
    ]
    assert {sum(int(c.get("colspan", 1)) for c in row) for row in page.iter("tr")} == {6}
    assert "0.0" in lc.study_table(rows, "bias", decimals=1).as_text().split()


def test_filtered_joined_and_stored_tables(table, tmp_path):
    paper = lc.study_table(table, VALUES)
    lc.save(paper, tmp_path / "paper")
    halves = [part.reset_index(drop=True) for _, part in table.groupby("interval", sort=False)]
    for same in (
        lc.study_table(pd.read_csv(io.StringIO(table.to_csv())), VALUES),
        lc.study_table(pd.concat([*halves, table]), VALUES),
        lc.study_table(table.convert_dtypes().astype({"scheme": "category"}), VALUES),
        pickle.loads(pickle.dumps(paper)),
        lc.load(tmp_path / "paper"),
    ):
        assert same.as_text() == paper.as_text()
    some = table.query("estimator == 'Bayes' and target == 'scale'").assign(
        rmse=lambda t: t.mse**0.5
    )
    assert_allclose(lc.study_table(some, "rmse").to_frame().squeeze(), some.rmse[::2])
    plain = by_hand(estimator=[7], coverage=0.9)
    frame = lc.study_table(pd.concat([table, plain]), "coverage").to_frame()
    assert frame["7", "", "coverage"].dropna().to_dict() == {("", "S", "T"): 0.9}


def test_point_results_that_differ_between_interval_methods_are_kept_apart():
    frame = lc.study_table(by_hand(interval=["wald", "t"], mse=[1, 2]), "mse").to_frame()
    assert frame.iloc[0].to_dict() == {("E", "wald", "mse"): 1, ("E", "t", "mse"): 2}


def test_labels_stay_text():
    paper = lc.study_table(nasty(), "bias")
    shown = [row[0].text for row in ElementTree.fromstring(paper.as_html()).find("tbody")]
    assert shown == [*NASTY[:-1], r"\x1b[2J \input{x}"]
    assert "\x1b" not in paper.as_text() + paper.as_latex()
    assert r"$\lambda$ $\leq$ $-$1" in paper.as_latex()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_latex_compiles(table, tmp_path):
    every = by_hand(scheme=[chr(c) for c in (*range(0x400), *range(0x2000, 0x2030))], mse=1.0)
    papers = [(table, VALUES), (nasty(), "bias"), (every, "mse")]
    body = "\n\n".join(lc.study_table(*paper).as_latex() for paper in papers)
    start = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    (tmp_path / "a.tex").write_text(f"{start}\n{body}\n\\end{{document}}", "utf-8")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "-draftmode", "a.tex"]
    run = subprocess.run(command, cwd=tmp_path, capture_output=True, check=False)
    assert run.returncode == 0, run.stdout[-500:]


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (pd.DataFrame({"a": [1]}), {}, "result of compare"),
        (by_hand(mse=[]), {}, "at least one row"),
        (by_hand(mse=[1, 2]), {"values": "mse"}, "label them apart"),
        (by_hand(mse=[1]), {"values": "width"}, "give compare an alpha"),
        (by_hand(mse=[1]), {"values": "scheme"}, "values must be one of 'mse'"),
        (by_hand(mse=[1]), {"values": []}, "at least one column"),
        (by_hand(mse=[1]), {"values": "mse", "decimals": -1}, "decimals"),
    ],
)
def test_bad_arguments(rows, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        lc.study_table(rows, **options)


@pytest.mark.parametrize(
    ("metric", "rows"),
    [("bias", ["ML", "Bayes"]), ("width", ["ML, wald", "Bayes, wald", "Bayes, credible"])],
)
def test_the_plot_shows_each_result_once(table, metric, rows):
    ax = lc.plot_comparison(table, "scale", metric=metric, ax=Figure().subplots())
    assert [text.get_text() for text in ax.get_yticklabels()] == rows
    labels = ax.get_legend_handles_labels()[1]
    assert (len(labels), labels[2]) == (4, "long, ProgressiveTypeII(10, 0*19)")
    drawn = np.hstack([bars.lines[0].get_xdata() for bars in ax.containers]).astype(float)
    assert_allclose(drawn, table.query("target == 'scale'")[metric].dropna().unique())
