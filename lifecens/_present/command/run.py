"""The one path of a run: read, build the estimator, ask, and write."""

import warnings
from argparse import Namespace

from lifecens._present.command import analyses, combinations, data, estimator, outputs, record, text
from lifecens._present.command.findings import Findings
from lifecens._present.command.messages import in_flags
from lifecens._present.command.questions import Questions
from lifecens._present.report.no_failures import NoFailures
from lifecens._present.report.question import Source


def run(
    options: Namespace, command: str, caught: list[warnings.WarningMessage]
) -> tuple[str, list[str]]:
    """What to print, and the warnings. The library's own gather in ``caught`` meanwhile."""
    outputs.check(options)
    unfitted = estimator.build(options)
    reading = data.read(options)
    census = data.census(reading.data)
    if options.forecast and not census["survivors"]:
        raise ValueError("--forecast counts failures among the survivors, and the data have none")

    model = estimator.fit(unfitted, reading.data, options)
    if options.plot is not None and options.by:
        model._layers()  # too many groups for a plot are refused before they are analysed
    ask = Questions.of(options, reading.unit, has_estimate=not isinstance(model, NoFailures))
    found = analyses.analyse(model, reading.data, ask, options)
    if options.rank:
        found.ranking = analyses.ranking(reading.data, unfitted, options)

    if options.plot is not None:
        from lifecens._present.command import picture  # Matplotlib takes long to import

        picture.save(options.plot, found, ask, has_failures=census["failures"] > 0)
    said = map(str, [*reading.warnings, *(warning.message for warning in caught)])
    cautions = list(dict.fromkeys([*combinations.doubts(options), *map(in_flags, said)]))
    if options.report is not None:
        _save_report(options.report, found, ask, Source(options.file, reading, cautions, command))
    cautions = [*cautions, *text.alarms(found)]
    if options.json:
        return record.record(found, reading, census, options, cautions), cautions
    return text.text(found, reading, census, options), cautions


def _save_report(path: str, found: Findings, ask: Questions, source: Source) -> None:
    from lifecens._present.report.page import write_page

    model = found.whole.model
    write_page(
        model.estimator if isinstance(model, NoFailures) else model,
        path,
        source,
        targets=ask.targets or None,
        alpha=ask.alpha,
        side=ask.side,
        use=found.use,
        ahead=ask.spans,
    )
