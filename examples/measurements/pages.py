"""Put measured tables into the manual. The scripts that measure them share this."""

import argparse
import re
from collections.abc import Callable, Collection
from pathlib import Path
from typing import NamedTuple

DOCS = Path(__file__).parents[2] / "docs"


def line(cells, number=".3g"):
    texts = (format(c, number) if isinstance(c, float) else str(c) for c in cells)
    return f"| {' | '.join(texts)} |"


def heading(columns):
    return [line(columns), "|" + "---|" * len(columns)]


def markdown(table, number=".3g"):
    rows = (line(cells, number) for cells in table.itertuples(index=False))
    return "\n".join([*heading(table.columns), *rows])


def pair(shares):
    """The shares of lower and of upper bounds that missed, as percentages."""
    return " / ".join(f"{100 * share:.1f}" for share in shares)


def place(name, text):
    return re.search(f"<!-- {name} -->\n(.*?)<!-- end -->", text, re.DOTALL)


def rewrite(page, blocks):
    """Replace what stands between ``<!-- name -->`` and ``<!-- end -->``."""
    text = (DOCS / page).read_text(encoding="utf-8")
    for name, block in blocks.items():
        start, end = place(name, text).span(1)
        text = f"{text[:start]}\n{block}\n\n{text[end:]}"
    (DOCS / page).write_text(text, encoding="utf-8")


class Table(NamedTuple):
    """A table whose rows can be measured one by one. ``name`` is its marker in the page."""

    page: str
    name: str
    columns: list[str]
    labels: Collection[str]  # what each row starts with
    cells: Callable  # the rest of a row, from its label and a number of samples
    samples: int  # as the page states

    def written(self):
        """The rows that stand in the page, by label."""
        rows = place(self.name, (DOCS / self.page).read_text(encoding="utf-8"))[1].splitlines()
        return {key: row for key in self.labels for row in rows if row.startswith(line([key]))}

    def write(self, label, row):
        rows = self.written() | {label: row}
        ordered = (rows[key] for key in self.labels if key in rows)
        rewrite(self.page, {self.name: "\n".join([*heading(self.columns), *ordered])})


def measure(*tables, arguments=None):
    """The command line of a script. Each row is written as soon as it is measured."""
    parser = argparse.ArgumentParser(description="Measure tables of the manual, and rewrite them.")
    names = ", ".join(table.name for table in tables)
    parser.add_argument("only", nargs="*", help=f"a table ({names}), or how a row's label starts")
    parser.add_argument("--samples", type=int, help="try this many, and write nothing")
    options = parser.parse_args(arguments)
    if options.samples is not None and options.samples < 1:
        parser.error("--samples must be at least 1")
    rows = [(table, label) for table in tables for label in table.labels]

    def named(name):
        return [(table, key) for table, key in rows if name == table.name or key.startswith(name)]

    if unknown := [name for name in options.only if not named(name)]:
        parser.error(f"{unknown[0]!r} names no table, and none of {[key for _, key in rows]}")
    for table, label in [row for name in options.only for row in named(name)] or rows:
        row = line([label, *table.cells(label, options.samples or table.samples)])
        print(row, flush=True)
        if options.samples is None:
            table.write(label, row)
