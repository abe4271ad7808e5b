"""The page in headless Chromium, with labels that would do harm if they were taken as markup."""

import html
import json
import os
import re
import shutil
import subprocess
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pandas as pd
import pytest

import lifecens as lc
from lifecens._io.reading.read import read
from lifecens._present.analysis import Analysis, Question
from lifecens._present.report.page import Source, write_page
from lifecens._present.subject import Subject

LABELS = [
    "<script>window.harmed = 1</script>",
    '_"><img src="/fetched" onerror="window.harmed = 1">',
    "$\\frac$ --> ]]> & 日本語",
    "unbroken" * 20,
]
COLUMN = "<img src=/fetched>"
FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync"
)
# A headless window cannot be as narrow as a phone, so each width is a frame.
PROBE = """<!DOCTYPE html><meta charset="utf-8"><link rel="icon" href="data:,">
<iframe src="report.html" width="320"></iframe>
<iframe src="report.html" width="1280"></iframe>
<iframe src="unguarded.html" width="1280"></iframe>
<output></output>
<script>
function ink(image) {
  const context = new OffscreenCanvas(200, 200).getContext("2d");
  context.drawImage(image, 0, 0, 200, 200);
  const pixels = context.getImageData(0, 0, 200, 200).data;
  return pixels.filter((value, i) => i % 4 == 0 && value < 200 && pixels[i + 3]).length;
}
onload = () => document.querySelector("output").textContent = JSON.stringify(
  [...document.querySelectorAll("iframe")].map(({contentWindow: view, contentDocument: page}) => ({
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    requests: view.performance.getEntriesByType("resource").map(entry => entry.name),
    images: Array.from(page.images, img => [img.naturalWidth, img.naturalWidth && ink(img)]),
    harmed: Boolean(view.harmed) || page.scripts.length > 0,
    text: page.body.textContent,
  })));
</script>"""


@pytest.fixture(scope="module")
def chromium(tmp_path_factory):
    names = "chromium", "chromium-browser", "google-chrome"
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("chromium is not on PATH")
    command = [program, *FLAGS.split()]
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        command.append("--no-sandbox")  # It does not start as root otherwise.

    def run(*arguments):
        profile = f"--user-data-dir={tmp_path_factory.mktemp('profile')}"
        options = {"capture_output": True, "encoding": "utf-8", "timeout": 120, "check": True}
        return subprocess.run([*command, profile, *arguments], **options).stdout

    return run


@pytest.fixture(scope="module")
def folder(chromium, tmp_path_factory):
    folder = tmp_path_factory.mktemp("site")
    lives = 1000 * np.random.default_rng(0).weibull(2, 32)
    reading = read(pd.DataFrame({"hours": lives, COLUMN: np.repeat(LABELS, 8)}), keep=COLUMN)
    model = lc.ByGroup(lc.WeibullMLE()).fit(np.repeat(LABELS, 8), lives)
    source = Source(LABELS[1], reading, [LABELS[0]], f"lifecens fit {LABELS[0]}")
    analysis = Analysis(Subject.of(model, []), Question([lc.Quantile(0.1)], unit="<b>$h\x01$"))
    write_page(analysis, folder / "report.html", source, title=LABELS[0])
    # The page's security policy would hide a fault in its escaping.
    text = (folder / "report.html").read_text("utf-8")
    text, removed = re.subn('<meta http-equiv="Content-Security-Policy".*', "", text)
    assert removed == 1
    (folder / "unguarded.html").write_text(text, "utf-8")
    (folder / "probe.html").write_text(PROBE, "utf-8")
    return folder


@pytest.fixture(scope="module")
def views(chromium, folder):
    handler = partial(SimpleHTTPRequestHandler, directory=folder)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            dom = chromium("--dump-dom", f"http://127.0.0.1:{server.server_port}/probe.html")
        finally:
            server.shutdown()
    found = json.loads(html.unescape(re.search("<output>(.+)</output>", dom, re.DOTALL)[1]))
    assert len(found) == 3
    return found


def test_the_page_fits_a_phone_and_a_desktop(views):
    assert [view["overflow"] for view in views] == [0, 0, 0]


def test_it_loads_nothing(views):
    assert [view["requests"] for view in views] == [[], [], []]


def test_the_plots_are_drawn_and_a_phone_gets_narrower_ones(views):
    phone, desktop, _ = (view["images"] for view in views)
    assert len(phone) == len(desktop) == 2
    assert all(ink > 200 for _, ink in phone + desktop)
    assert phone[0][0] < 400 < desktop[0][0]


def test_labels_stay_text(views):
    for view in views:
        assert not view["harmed"]
        assert all(label in view["text"] for label in [*LABELS, COLUMN])


def test_it_prints(chromium, folder):
    chromium(f"--print-to-pdf={folder / 'report.pdf'}", (folder / "report.html").as_uri())
    pdf = (folder / "report.pdf").read_bytes()
    assert pdf.startswith(b"%PDF") and 2 <= len(re.findall(rb"/Type /Page\b", pdf)) <= 8
