"""The picture of ``--plot``: the fit, and beside it whatever else was asked about."""

import io
from collections.abc import Callable
from functools import partial
from typing import Any

from matplotlib.figure import Figure

import lifecens as lc
from lifecens._io.storage.files import as_path
from lifecens._present.command.findings import Findings
from lifecens._present.command.outputs import plot_format
from lifecens._present.command.questions import Questions
from lifecens._present.report.no_failures import NoFailures
from lifecens._present.report.pictures import demonstrated
from lifecens._present.report.subject import Subject


def save(path: str, found: Findings, ask: Questions, has_failures: bool) -> None:
    panels = _panels(found, ask, has_failures)
    figure = Figure(figsize=(6.8 * len(panels), 5), layout="constrained")
    for draw, ax in zip(panels, figure.subplots(1, len(panels), squeeze=False)[0], strict=True):
        draw(ax=ax)
        for axis in (ax.xaxis, ax.yaxis):
            if ask.unit and axis.get_label_text() in ("Time", "Time ahead"):
                axis.set_label_text(f"{axis.get_label_text()} ({ask.unit})", parse_math=False)
    drawn = io.BytesIO()  # so that a failure leaves no half-written file
    figure.savefig(drawn, dpi=150, format=plot_format(path))
    as_path(path).write_bytes(drawn.getvalue())


def _panels(found: Findings, ask: Questions, has_failures: bool) -> list[Callable[..., Any]]:
    model = found.whole.model
    if isinstance(model, NoFailures):
        return [partial(demonstrated, Subject(model, "", model.sample, [], []), ask.alpha)]
    is_free = isinstance(getattr(model, "estimator", model), lc.NonparametricMLE)
    plot = lc.plot_probability if has_failures and not is_free else lc.plot_survival
    panels: list[Callable[..., Any]] = [partial(plot, model, alpha=ask.alpha)]
    if isinstance(model, lc.AcceleratedLife):
        try:
            model._layers()
        except ValueError:  # too many levels for a line each
            panels = [partial(lc.plot_residuals, model)]
        if found.use or model.n_features_in_ == 1:
            panels.append(partial(lc.plot_life_stress, model, found.use, alpha=ask.alpha))
    elif found.whole.forecast is not None:
        panels.append(partial(lc.plot_forecast, model, max(ask.spans), alpha=ask.alpha))
    return panels
