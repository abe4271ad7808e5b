"""Put measured tables into the manual. The scripts that measure them share this."""

import re
from pathlib import Path

DOCS = Path(__file__).parents[2] / "docs"


def markdown(table, number=".3g"):
    def line(cells):
        return (
            "| "
            + " | ".join(format(c, number) if isinstance(c, float) else str(c) for c in cells)
            + " |"
        )

    rows = map(line, table.itertuples(index=False))
    return "\n".join([line(table.columns), "|" + "---|" * table.shape[1], *rows])


def rewrite(page, blocks):
    """Replace what stands between ``<!-- name -->`` and ``<!-- end -->``."""
    text = (DOCS / page).read_text(encoding="utf-8")
    for name, block in blocks.items():
        place = re.search(f"<!-- {name} -->\n(.*?)<!-- end -->", text, re.DOTALL)
        text = f"{text[: place.start(1)]}\n{block}\n\n{text[place.end(1) :]}"
    (DOCS / page).write_text(text, encoding="utf-8")
