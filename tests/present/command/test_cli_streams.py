"""What the command writes stays whole and stays text, whatever the labels and the disk do."""

import base64
import contextlib
import errno
import io
import json
import os
import re
from pathlib import Path
from xml.etree import ElementTree

import pytest

import lifecens as lc
from lifecens._present.command import run as command

TWO = "time\n1\n2\n"
LABEL = "a\x1b[2J\x07\x7f\x9b\u202eb"
SPELLED = r"a\x1b[2J\x07\x7f\x9b\u202eb"
CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u202e]")


def test_control_characters_in_labels_are_spelled_out(run):
    rows = [f"{lot},{t},{20 + t % 2}\n" for lot in (LABEL, "c") for t in (3, 5, 8, 14)]
    Path("lots.csv").write_text(f"lot{LABEL},hours,volts{LABEL}\n{''.join(rows)}", "utf-8")
    file, by = str(Path("lots.csv").resolve()), f"--by 'lot{LABEL}' --resamples 0"
    status, out, err = run(file, f"{by} --interval wald --plot p.svg --report r.html")
    assert status == 0, err
    page = Path("r.html").read_text("utf-8")
    drawings = [base64.b64decode(svg) for svg in re.findall('base64,([^"]*)"', page)]
    assert len(drawings) == 4
    texts = [out, err, page, Path("p.svg").read_text("utf-8"), *(d.decode() for d in drawings)]
    for text in texts:
        assert SPELLED in text and not CONTROL.search(text)
    for svg in Path("p.svg").read_bytes(), *drawings:
        assert ElementTree.fromstring(svg).tag.endswith("svg")
    out = run(file, f"{by} --json")[1]
    assert not CONTROL.search(out)
    assert json.loads(out)["groups"][0]["group"] == {f"lot{LABEL}": LABEL}


@pytest.mark.parametrize("options", ["'{}'", "--by '{}'", "--by '{0}' --by '{0}'", "--plot '{}/a'"])
def test_control_characters_in_errors_are_spelled_out(run, options):
    status, _, err = run(TWO, options.format(LABEL))
    assert status and SPELLED in err and not CONTROL.search(err)


def test_control_characters_in_a_summary_are_spelled_out():
    lives = lc.lifetimes([3, 5, 9, 4, 6, 12], mode=[LABEL, "c\nd\te\r"] * 3)
    summary = lc.FailureModes(lc.WeibullMLE()).fit(lives).summary()
    for text in summary.as_text(), summary.as_html(), summary.as_latex():
        assert "x1b" in text and "c d e" in text and not CONTROL.search(text)


@pytest.mark.parametrize("state", ["absent", "closed"])
def test_json_is_intact_without_standard_error(run, state):
    stream = None if state == "absent" else io.StringIO()
    if stream:
        stream.close()
    with contextlib.redirect_stderr(stream):
        status, out, _ = run(TWO, "--json --reliability 90%")
        assert run(TWO, "--json --age -1")[:2] == (1, "")
    assert status == 0 and "is read as the time 90" in json.loads(out)["warnings"][0]


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="it needs a device that is full")
def test_json_is_intact_when_standard_error_is_full(result):
    # Closing the file flushes it, as Python does at exit, and that must not fail either.
    with open("/dev/full", "w") as full, contextlib.redirect_stderr(full):
        assert "is read as the time 90" in result(TWO, "--reliability 90%")["warnings"][0]


def test_a_plot_that_fails_while_writing_leaves_the_old_one(run, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    Path("plot.svg").write_text("old")
    monkeypatch.setattr(os, "fsync", full)
    status, out, err = run(TWO, "--plot plot.svg")
    assert (status, out, err) == (1, "", "lifecens: error: plot.svg: No space left on device\n")
    assert (Path("plot.svg").read_text(), sorted(os.listdir())) == ("old", ["data.csv", "plot.svg"])


@pytest.fixture
def read_only(tmp_path, monkeypatch):
    """A folder that holds a writable file, old.html, and takes no new one."""
    (folder := tmp_path / "locked").mkdir()
    (folder / "old.html").write_text("old")
    folder.chmod(0o555)
    if os.access(folder, os.W_OK):  # The mode binds neither root nor Windows, so it is imitated.
        real_open = Path.open

        def guarded_open(path, mode="r", *args, **kwargs):
            if "r" not in mode and path.parent.samefile(folder) and not path.exists():
                raise PermissionError(errno.EACCES, os.strerror(errno.EACCES), str(path))
            return real_open(path, mode, *args, **kwargs)

        monkeypatch.setattr(Path, "open", guarded_open)
    yield folder
    folder.chmod(0o755)


@pytest.mark.parametrize("name", ["new.html", "old.html"])
def test_a_read_only_folder_is_refused_first_by_the_users_name(run, read_only, monkeypatch, name):
    monkeypatch.setattr(command, "read_file", lambda *_, **__: pytest.fail("the file was read"))
    path = os.path.join("locked", name)
    for option in "--plot", "--report":
        status, _, err = run(TWO, f"{option} '{path}'")
        assert (status, err) == (1, f"lifecens: error: {path}: Permission denied\n")
    for write in lc.report, lc.save:
        with pytest.raises(PermissionError) as raised:
            write(print, path)  # The model would be refused too, if it came to that.
        assert raised.value.filename == path
    assert (os.listdir(read_only), (read_only / "old.html").read_text()) == (["old.html"], "old")
