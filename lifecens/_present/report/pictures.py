"""The plots of a page, with their captions."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from lifecens._core.stored import StoredEstimator
from lifecens._core.targets import Quantile, Survival
from lifecens._estimators.accelerated.estimators import AcceleratedLife
from lifecens._present.plots import canvas
from lifecens._present.plots.common import layers
from lifecens._present.plots.curves import plot_survival
from lifecens._present.plots.forecast import plot_forecast
from lifecens._present.plots.life_stress import plot_life_stress
from lifecens._present.plots.probability import plot_probability
from lifecens._present.plots.residuals import plot_residuals
from lifecens._present.report.answers import Answers, bound_heading
from lifecens._present.report.document import Block, Text, attempt
from lifecens._present.report.drawing import picture
from lifecens._present.report.no_failures import NoFailures
from lifecens._present.report.numbers import plain_percent
from lifecens._present.report.question import Question
from lifecens._present.report.subject import Life, Subject
from lifecens._present.report.wording import Answer

_MOST_BANDS = 4  # more would hide each other
_MOST_GROUPS, _MOST_STRESSES = 10, 3

_PROBABILITY = (
    "Each point is a failure: its time, and the share of units that had failed by then. Points "
    "that follow the line speak for the model."
)
_SURVIVAL = "The share of units still working at each age. Steps follow the data alone."


def pictures(subject: Subject, question: Question, answers: Answers) -> list[Block]:
    if not all(
        isinstance(life.last, StoredEstimator | NoFailures)
        and not isinstance(life.last, AcceleratedLife)
        for life in subject.lives
    ):
        return [
            Text("There are no plots, since only the estimators of lifecens are drawn.", "missing")
        ]
    blocks = []
    for title, caption, draw in _plots(subject, question, answers):
        blocks += attempt(f"“{title}”", picture, title, caption, draw, question.unit)
    return blocks


def _plots(subject: Subject, question: Question, answers: Answers) -> Iterator[Any]:
    alpha = question.alpha
    if subject.kind == "no failures":
        caption = "The reliability that the test has shown, if the shape is as assumed."
        yield "Reliability shown", caption, partial(demonstrated, subject, alpha)
        return
    if subject.kind == "stresses":
        yield from _stress_plots(subject, question)
        return
    for life, table in answers.forecasts[:_MOST_BANDS]:
        caption = "Failures to come among the units still running. The band allows for chance too."
        draw = partial(plot_forecast, life.model, table.index.max(), alpha=alpha)
        yield f"Forecast {life.where}".strip(), caption, draw
    groups = subject.lives[:_MOST_GROUPS]
    band = alpha if len(groups) <= _MOST_BANDS else None
    more = f" Shading marks two-sided {plain_percent(1 - alpha)} bounds." * (band is not None)
    more += f" Only the first {_MOST_GROUPS} groups are drawn." * (groups != subject.lives)
    for title, caption, plot in (
        ("Probability plot", _PROBABILITY, plot_probability),
        ("Reliability over time", _SURVIVAL, plot_survival),
    ):
        marks = answers.all() if len(groups) == 1 else []
        yield title, caption + more, partial(_fits, plot, groups, band, marks)


def _fits(plot: Any, lives: list[Life], alpha: float | None, marks: list[Answer], ax: Any) -> None:
    """The legend gives only names, since the parameters have their table."""
    for life in lives:
        if plot is plot_probability and lives[1:] and not life.sample.failures:
            continue
        known = len(ax.lines)
        plot(life.model, alpha=alpha, ax=ax)
        curves = [line for line in ax.lines[known:] if hasattr(line, "_lifecens")]
        for line, layer in zip(curves, layers(life.model), strict=True):
            if name := layer.name or life.name or "Fitted model" * layer.parametric:
                line.set_label("")  # or its own entry would count as taken
                line.set_label(canvas.own_label(ax, name))
    for each in marks[:1]:
        _mark(ax, each, failed=plot is plot_probability)


def _mark(ax: Any, each: Answer, failed: bool) -> None:
    """The first answer's bounds, where they lie within the plot."""
    target = each.target
    if not isinstance(target, Quantile | Survival) or target.age is not None:
        return
    ends = [
        end for end, side in ((each.lower, "upper"), (each.upper, "lower")) if each.side != side
    ]
    points = [
        (e, 1 - target._at) if isinstance(target, Quantile) else (target._at, e) for e in ends
    ]
    (left, right), (bottom, top) = ax.get_xlim(), ax.get_ylim()
    points = [(t, 1 - share if failed else share) for t, share in points]
    if points := [(t, y) for t, y in points if left <= t <= right and bottom <= y <= top]:
        name = canvas.own_label(ax, f"{each.name}: {bound_heading(each.alpha, each.side).lower()}")
        ax.plot(*zip(*points, strict=True), "D", color="#b3261e", ms=6, zorder=4, label=name)


def _stress_plots(subject: Subject, question: Question) -> Iterator[Any]:
    model, use, alpha = subject.model, subject.use, question.alpha
    stresses = subject.last._test().covariates.names
    asked = [t.p for t in question.targets if isinstance(t, Quantile) and t.age is None]
    fractions = sorted({*(asked[:1] or [0.1]), 0.5, 0.9})
    caption = "Each line is the time by which that percentage fails."
    if len(stresses) > 1:
        caption += " Each unit's time is moved to the use value of the other columns."
    for name in stresses[:_MOST_STRESSES] if use is not None or len(stresses) == 1 else []:
        draw = partial(plot_life_stress, model, use, stress=name, p=fractions, alpha=alpha)
        yield f"Life against {name}", caption, draw
    levels = partial(_fits, plot_probability, [Life(model)], None, [])
    yield "Probability plot of each level", _PROBABILITY, levels
    caption = "All units, with the effect of stress taken out. A bend speaks against the family."
    yield "Residuals", caption, partial(plot_residuals, model)


def demonstrated(subject: Subject, alpha: float, ax: Any) -> None:
    longest = float(subject.sample.last_working())
    times = np.linspace(0, 1.5 * longest, 100)
    bound = subject.model.conf_int(alpha, targets=Survival(times))["lower"]
    canvas.axes(ax).plot(times, bound, label=f"Lower {plain_percent(1 - alpha)} bound")
    ax.fill_between(times, bound, 1, alpha=0.18, linewidth=0)
    ax.axvline(longest, color=canvas.ink(ax), linestyle=":", lw=1, label="Longest running time")
    ax.set_xlim(0, times[-1])
    canvas.finish(ax, "", "Time", "Survival probability")
