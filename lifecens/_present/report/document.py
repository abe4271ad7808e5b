"""What a page is made of. All text is plain, and the template escapes it."""

import re
from collections.abc import Callable, Iterable, Sequence
from importlib import resources
from typing import Any, NamedTuple

# Neither HTML nor SVG can hold these: control characters, and bytes that were not decoded.
_UNPRINTABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


class Text(NamedTuple):
    text: str
    style: str = ""  # "lead", "caution", "missing" or "code"


class Heading(NamedTuple):
    text: str


class Facts(NamedTuple):
    pairs: Sequence[tuple[str, str]]


class Table(NamedTuple):
    """The first ``labels`` columns hold words, and the others numbers."""

    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""
    labels: int = 1
    marked: Sequence[int] = ()  # the rows to stand out


class Picture(NamedTuple):
    """Two drawings of one plot as data URLs: for a page, and for a phone."""

    title: str
    caption: str
    wide: str
    narrow: str


Block = Text | Heading | Facts | Table | Picture


class Section(NamedTuple):
    name: str  # for links
    title: str
    blocks: list[Block]


def attempt(what: str, part: Callable[..., Iterable[Block]], *arguments: Any) -> list[Block]:
    """The blocks of one part of the page and, if it cannot be finished, the reason."""
    blocks: list[Block] = []
    try:
        for block in part(*arguments):
            blocks.append(block)  # Those that precede an error are kept.
    except Exception as error:  # The rest of the page is worth having, whatever went wrong here.
        blocks.append(missing(what, error))
    return blocks


def missing(what: str, error: object) -> Text:
    return Text(f"{what} could not be computed. {as_sentence(error)}", "missing")


def as_sentence(message: object) -> str:
    """A message of the library as prose. A name of an argument keeps its case."""
    text = " ".join(str(message).split()) or type(message).__name__
    return text if text.endswith((".", "?")) else f"{text}."


def printable(text: str) -> str:
    return _UNPRINTABLE.sub("\ufffd", text)


def render(title: str, subtitle: list[str], sections: list[Section], footer: str) -> str:
    import jinja2

    folder = resources.files(__package__)
    files = {name: (folder / name).read_text("utf-8") for name in ("page.html", "page.css")}
    engine = jinja2.Environment(
        loader=jinja2.DictLoader(files),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    engine.filters["kind"] = lambda block: type(block).__name__
    page = engine.get_template("page.html")
    return printable(page.render(title=title, subtitle=subtitle, sections=sections, footer=footer))
