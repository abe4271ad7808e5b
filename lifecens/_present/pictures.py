"""Which plots an analysis gets, and how they are drawn for ``--plot`` and for the report."""

from __future__ import annotations

import base64
import io
import re
import textwrap
import warnings
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np

import lifecens as lc
from lifecens._present.analysis import Analysis
from lifecens._present.plots import canvas
from lifecens._present.plots.common import layers
from lifecens._present.plots.units import Timed
from lifecens._present.subject import Life, Subject, is_constant
from lifecens._present.wording import Answer, bound_heading, plain, plain_percent

Draw = Callable[..., Any]  # It takes the axes as ``ax``.

_MOST_BANDS = 4  # More would hide each other.
_MOST_GROUPS, _MOST_STRESSES = 10, 3

_PROBABILITY = (
    "Each point is the share of units that had failed by that time, from the data alone. Points "
    "that follow the line speak for the model."
)
_SURVIVAL = "The share of units still working at each age. Steps follow the data alone."
_INCIDENCE = "The share of units that have failed by each mode, while the other modes strike too."

_STYLE = {
    "svg.fonttype": "none",  # The browser draws the text, and has fonts for every script.
    "svg.hashsalt": "lifecens",
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
}
# Inches across and of the plot's height, and the characters that the legend has room for.
_WIDE, _NARROW = (7.0, 3.3, 110), (3.9, 2.9, 56)
_LONGEST_TICK, _LONGEST_UPRIGHT = 20, 28
_LEGEND_LINE = 0.165  # inches
# In points: left, bottom, right and top.
_USUAL_MARGINS, _LEAST_MARGINS, _PADDING = (45, 38, 12, 8), (0, 0, 12, 8), 4
_NO_METADATA = dict.fromkeys(("Creator", "Date", "Format", "Type"))


class Plot(NamedTuple):
    title: str
    caption: str
    draw: Draw


# The picture of --plot: the fit, and beside it whatever else was asked about.


def check_format(ending: str) -> None:
    """Some formats that Matplotlib lists need other programs, so only a trial can tell."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(1, 1))
    figure.text(0, 0, "a")
    try:
        figure.savefig(io.BytesIO(), format=ending)
    except Exception:
        raise ValueError(
            f'--plot: the format ".{ending}" is not supported here; use .png, .svg or .pdf'
        ) from None


def check_drawable(model: Any) -> None:
    """Raise ``ValueError`` if the model has too many groups or levels for a line each."""
    layers(model)


def picture_file(analysis: Analysis, ending: str) -> bytes:
    """The content of a file in the format that has this ending."""
    from matplotlib.figure import Figure

    panels = _panels(analysis)
    figure = Figure(figsize=(6.8 * len(panels), 5), layout="constrained")
    for draw, ax in zip(panels, figure.subplots(1, len(panels), squeeze=False)[0], strict=True):
        draw(ax=ax)
        canvas.name_unit(ax, analysis.question.unit)
    figure.savefig(content := io.BytesIO(), dpi=150, format=ending)
    return content.getvalue()


def _panels(analysis: Analysis) -> list[Draw]:
    subject, model, alpha = analysis.subject, analysis.subject.model, analysis.question.alpha
    if subject.kind == "no failures":
        return [partial(_demonstrated, subject.whole, alpha)]
    if subject.kind == "repairs":
        return [partial(lc.plot_repairs, model, alpha=alpha)]
    if subject.kind == "stresses":
        return _stress_panels(subject, alpha)
    if subject.has_incidence:
        return [partial(plot, model, alpha=alpha) for plot in (lc.plot_survival, lc.plot_incidence)]
    on_paper = subject.sample.failures and not subject.lives[0].is_nonparametric
    plot = lc.plot_probability if on_paper else lc.plot_survival
    panels: list[Draw] = [partial(plot, model, alpha=alpha)]
    if analysis.question.ahead and subject.kind != "groups":
        panels.append(_forecast(analysis, subject.whole))
    return panels


def _forecast(analysis: Analysis, life: Life) -> Draw:
    question = analysis.question
    return partial(
        lc.plot_forecast, life.model, max(question.ahead), alpha=question.alpha, **question.outlook
    )


def _stress_panels(subject: Subject, alpha: float) -> list[Draw]:
    """The residuals stand in for levels that are too many to draw, or that have no tests."""
    panels: list[Draw] = []
    with suppress(ValueError):
        check_drawable(subject.model)
        panels.append(partial(lc.plot_probability, subject.model, alpha=alpha))
    needs_residuals, use = not (panels and subject.has_level_fits), _drawn_use(subject)
    for life in subject.scaled[:_MOST_STRESSES]:
        if needs_residuals:
            panels.append(partial(_titled, life, partial(lc.plot_residuals, life.model)))
        if use is not None or len(subject.stresses) == 1:
            draw = partial(lc.plot_life_stress, life.model, use, alpha=alpha)
            panels.append(partial(_titled, life, draw))
    return panels


def _drawn_use(subject: Subject) -> dict[str, Any] | None:
    """The first use conditions that have a place on an axis of stress, as a profile has not."""
    return next(filter(is_constant, subject.uses), None)


def _titled(life: Life, draw: Draw, ax: Any) -> None:
    draw(ax=ax)
    if life.where:
        ax.set_title(f"{ax.get_title()}\n{canvas.literal(life.where)}")


def _demonstrated(test: Life, alpha: float, ax: Any) -> None:
    """The reliability that a test without failures has shown."""
    longest = float(test.sample.last_working())
    times = np.linspace(0, 1.5 * longest, 100)
    bound = test.model.conf_int(alpha, targets=lc.Survival(times))["lower"]
    canvas.axes(ax).plot(times, bound, label=f"Lower {plain_percent(1 - alpha)} bound")
    ax.fill_between(times, bound, 1, alpha=0.18, linewidth=0)
    ax.axvline(longest, color=canvas.ink(ax), linestyle=":", lw=1, label="Longest running time")
    ax.set_xlim(0, times[-1])
    canvas.finish(ax, "", Timed("Time"), "Survival probability")


# The plots of a report.


def report_plots(
    analysis: Analysis, lives: list[Life], forecasts: list[Life], answers: list[Answer]
) -> Iterator[Plot]:
    """The plots of the ``lives`` on a page, of which some have ``forecasts``.

    If there is only one life, the first of the ``answers`` is marked.
    """
    subject, question, alpha = analysis.subject, analysis.question, analysis.question.alpha
    if subject.kind == "no failures":
        caption = "The reliability that the test has shown, if the shape is as assumed."
        yield Plot("Reliability shown", caption, partial(_demonstrated, subject.whole, alpha))
        return
    if subject.kind == "stresses":
        yield from _stress_plots(analysis)
        return
    if subject.kind == "repairs":
        caption = "Steps follow the data alone. Where they bend upwards, repairs come ever faster."
        draw = partial(lc.plot_repairs, subject.model, alpha=_band(analysis))
        yield Plot("Cumulative repairs", caption, draw)
        return
    for life in forecasts[:_MOST_BANDS]:
        whose = "the units still running" + " and the new ones" * bool(question.new_units)
        caption = f"Failures to come among {whose}. The band allows for chance too."
        yield Plot(f"Forecast {life.where}".strip(), caption, _forecast(analysis, life))
    drawn = lives[:_MOST_GROUPS]
    # The band of a system takes a search over the parameters of all its modes, at every time.
    is_slow = len(subject.modes) > _MOST_BANDS and not subject.has_incidence
    band = None if is_slow or len(drawn) > _MOST_BANDS else _band(analysis)
    marks = answers[:1] if len(drawn) == 1 else []

    def fits(title: str, caption: str, plot: Any, band: float | None) -> Plot:
        if band is not None:
            caption += f" Shading marks two-sided {plain_percent(1 - band)} bounds."
        if drawn != lives:
            caption += f" Only the first {_MOST_GROUPS} groups are drawn."
        return Plot(title, caption, partial(_fits, plot, drawn, band, marks))

    if subject.has_incidence:
        draw = partial(lc.plot_incidence, subject.model, alpha=band)
        yield Plot("Incidence of each mode", _INCIDENCE, draw)
    else:
        yield fits("Probability plot", _PROBABILITY, lc.plot_probability, band)
    # The second band shows the same bounds on other axes, which is not worth a wait.
    band = band if all(life.bounds_quickly for life in drawn) else None
    yield fits("Reliability over time", _SURVIVAL, lc.plot_survival, band)


def _band(analysis: Analysis) -> float | None:
    """The ``alpha`` of a report's bands, or None for no bands.

    The plots always take the automatic method, so a band would contradict answers by another.
    """
    return analysis.question.alpha if analysis.question.method == "auto" else None


def _fits(plot: Any, lives: list[Life], alpha: float | None, marks: list[Answer], ax: Any) -> None:
    """Draw each life. The legend gives only names, since the parameters have their table."""
    for life in lives:
        if plot is lc.plot_probability and len(lives) > 1 and not life.sample.failures:
            continue
        known = len(ax.lines)
        plot(life.model, alpha=alpha, ax=ax)
        curves = [line for line in ax.lines[known:] if hasattr(line, "_lifecens")]
        for line, layer in zip(curves, layers(life.model), strict=True):
            if name := layer.name or life.name or ("Fitted model" if layer.parametric else ""):
                line.set_label("")  # Otherwise its old entry would count as taken.
                line.set_label(canvas.own_label(ax, name))
    for each in marks:
        _mark(ax, each, failed=plot is lc.plot_probability)


def _mark(ax: Any, each: Answer, failed: bool) -> None:
    """Mark an answer's bounds. ``failed`` says that the plot shows the share that has failed."""
    target: Any = each.target
    if not isinstance(each.target, lc.Quantile | lc.Survival) or target.age is not None:
        return
    both = [each.lower, each.upper]
    ends = {"lower": both[:1], "upper": both[1:], "two-sided": both}[each.side]
    if isinstance(each.target, lc.Quantile):
        points = [(time, 1 - target.p) for time in ends]
    else:
        points = [(target.t, share) for share in ends]
    (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
    points = [(t, 1 - share if failed else share) for t, share in points]
    if points := [(t, y) for t, y in points if left <= t <= right and bottom <= y <= top]:
        name = canvas.own_label(ax, f"{each.name}: {bound_heading(each.alpha, each.side).lower()}")
        ax.plot(*zip(*points, strict=True), "D", color="#b3261e", ms=6, zorder=4, label=name)


def _stress_plots(analysis: Analysis) -> Iterator[Plot]:
    subject, targets = analysis.subject, analysis.question.targets
    use, scaled = _drawn_use(subject), subject.scaled[:_MOST_BANDS]
    asked: list[Any] = [t.p for t in targets if isinstance(t, lc.Quantile) and t.age is None]
    fractions, band = sorted({*(asked[:1] or [0.1]), 0.5, 0.9}), _band(analysis)
    caption = "Each line is the time by which that percentage fails."
    if len(subject.stresses) > 1:
        caption += " Each unit's time is moved to the use value of the other columns."
    if subject.is_stepped:
        caption += " A unit is drawn at its last step, at the time that would age it as much there."
    if len(subject.uses) > 1:
        caption += " Only the first of the use conditions is drawn."
    if use is not None or len(subject.stresses) == 1:
        for life, stress in product(scaled, subject.stresses[:_MOST_STRESSES]):
            draw = partial(
                lc.plot_life_stress, life.model, use, stress=stress.name, p=fractions, alpha=band
            )
            yield Plot(f"Life against {stress.name} {life.where}".strip(), caption, draw)
    levels = partial(_fits, lc.plot_probability, [subject.whole], None, [])
    yield Plot("Probability plot of each level", _PROBABILITY, levels)
    caption = "All units, with the effect of stress taken out. A bend speaks against the family."
    for life in scaled:
        yield Plot(
            f"Residuals {life.where}".strip(), caption, partial(lc.plot_residuals, life.model)
        )


def data_urls(draw: Draw, unit: str | None) -> tuple[str, str]:
    """Two SVG drawings of a plot, which a page carries within itself: wide, and for a phone."""
    from matplotlib import style
    from matplotlib.figure import Figure

    with style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure = Figure(dpi=72)
        draw(ax=(ax := figure.subplots()))
        ax.set_title("", y=1)  # The caption has it, where it can wrap. Placing it takes time.
        canvas.name_unit(ax, unit)
        for axis in ax.xaxis, ax.yaxis:
            low, high = sorted(axis.get_view_interval())
            # Powers of ten are slow to typeset. Within a short range, minor ticks have them too.
            has_powers = axis.get_scale() == "log" and low > 1e-4 and high > 10 * low
            if high < 1e7 and (has_powers or (axis.get_scale() == "linear" and high > 1e3)):
                axis.set_major_formatter(lambda value, _: plain(round(value, 9)))
            axis.set_label_text(_shortened(axis.get_label_text(), 50))
        ax.set_ylabel(textwrap.fill(ax.get_ylabel(), _LONGEST_UPRIGHT))
        names = [tick.get_text() for tick in ax.get_xticklabels()]  # of categories, if long
        if any(len(name) > _LONGEST_TICK and "\\mathdefault" not in name for name in names):
            ax.set_xticks(ax.get_xticks(), [_shortened(name, _LONGEST_TICK) for name in names])
        if legend := ax.get_legend():
            legend.remove()
        return _drawing(figure, ax, *_WIDE), _drawing(figure, ax, *_NARROW)


def _drawing(figure: Any, ax: Any, width: float, height: float, room: int) -> str:
    """The figure as a data URL, with the legend under the plot, where it hides no data."""
    from matplotlib.collections import PolyCollection

    entries = zip(*ax.get_legend_handles_labels(), strict=True)
    ordered = sorted(entries, key=lambda entry: isinstance(entry[0], PolyCollection))  # bands last
    handles, labels = [handle for handle, _ in ordered], [label for _, label in ordered]
    labels = [textwrap.fill(_shortened(text, 150), room - 6) for text in labels]
    longest = max((len(line) for text in labels for line in text.splitlines()), default=0)
    columns = max(min(room // (longest + 8), len(labels)), 1)
    lines = -(-sum(1 + text.count("\n") for text in labels) // columns)
    ax.tick_params("x", labelrotation=0 if width > _NARROW[0] else 35)
    figure.set_size_inches(width, height + _LEGEND_LINE * lines)
    legend = figure.legend(
        handles, labels, loc="lower center", ncols=columns, frameon=False, fontsize=8
    )
    _fill(figure, ax, legend.get_window_extent().y1 if labels else 0)
    figure.savefig(svg := io.StringIO(), format="svg", metadata=_NO_METADATA)
    legend.remove()
    text = svg.getvalue()[svg.getvalue().index("<svg") :]
    text = re.sub(r"<!--.*?-->", "", text, flags=re.DOTALL)
    return "data:image/svg+xml;base64," + base64.b64encode(text.encode()).decode()


def _fill(figure: Any, ax: Any, floor: float) -> None:
    """Let the axes and their labels fill the figure above ``floor``, which is in points.

    Matplotlib's own layout would draw the figure once more and measure it twice.
    """
    width, height = figure.bbox.size

    def place(left: float, bottom: float, right: float, top: float) -> None:
        x, y = left / width, (floor + bottom) / height
        ax.set_position([x, y, 1 - x - right / width, 1 - y - top / height])

    place(*_USUAL_MARGINS)  # Near their final size, the axes choose their final ticks.
    inner, outer = ax.bbox.extents, ax.get_tightbbox(for_layout_only=True, bbox_extra_artists=[])
    place(*np.maximum(abs(outer.extents - inner) + _PADDING, _LEAST_MARGINS))


def _shortened(text: str, most: int) -> str:
    text = " ".join(text.split())
    return text if len(text) <= most else text[: most - 1].rstrip("\\") + "…"
