"""The command's advice on a doubtful table leads to the right units and failures."""

import json
from pathlib import Path

import pytest

TABLES = Path(__file__).parents[2] / "data" / "tables"
EXPECTED = json.loads((TABLES / "expected.json").read_text(encoding="utf-8"))


@pytest.mark.parametrize(
    ("name", "advice", "options"),
    [
        ("inspected_and_cracked.csv", "--tested-column", "--tested-column inspected"),
        ("ja_nein.csv", "--failure-word", "--failure-word ja"),
        ("ja_nein.csv", "--survivor-word", "--survivor-word nein"),
        ("remark_marks_runouts.csv", "--survivor-word", "--survivor-word durchläufer"),
        ("modes_sem_falha.csv", "--survivor-word", "--survivor-word 'sem falha'"),
        ("mileage_only_for_failures.csv", '--time-column "dis"', "--time-column dis"),
        ("L_U_T.csv", '--lower-column "L"', "--lower-column L --upper-column U"),
        ("comment_header_tabs.txt", "--ignore", "--ignore 'stress [MPa]'"),
        ("failed_and_remaining.csv", "", ""),
    ],
)
def test_the_advice_leads_to_the_right_counts(run, result, name, advice, options):
    assert advice in run(str(TABLES / name))[2]
    found = result(str(TABLES / name), options)
    assert all(found[key] == EXPECTED[name][key] for key in ("units", "failures"))


def test_words_may_be_repeated_or_empty(result):
    found = result("time,x\n1,a\n2,b\n3,c\n4,a\n", "--failure-word a --failure-word b")
    assert found["failures"] == 3
    found = result("time,x\n1,a\n2,\n3,b\n4,a\n", "--event-column x --survivor-word ''")
    assert (found["failures"], found["warnings"]) == (3, [])


def test_a_warranty_ends_the_watching(result):
    chart = "shipped,Jan,Feb,Mar\n100,1,2,\n100,,2,1\n100,,,1\n"
    whole, cut = (result(chart, f"--layout nevada {more}") for more in ("", "--warranty 2"))
    assert (cut["units"], cut["failures"]) == (whole["units"], whole["failures"]) == (300, 7)
    assert cut["loglik"] > whole["loglik"]


@pytest.mark.parametrize(
    ("name", "options", "role", "label"),
    [
        ("inspected_and_cracked.csv", "--tested-column inspected", "tested", "inspected once"),
        ("failed_and_remaining.csv", "", "remaining", "still working after that time"),
    ],
)
def test_the_results_say_how_counts_were_read(result, name, options, role, label):
    found = result(str(TABLES / name), f"{options} --report page.html --resamples 0")
    assert role in found["columns"]
    assert label in Path("page.html").read_text(encoding="utf-8")
