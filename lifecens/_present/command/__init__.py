"""The ``lifecens`` command, a thin layer over the library."""

import os
import shlex
import sys
import warnings
from collections.abc import Sequence

from lifecens._present.command import arguments, combinations
from lifecens._present.command.messages import in_flags

_CLOSED = "the output was closed before the results could be written"


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    parser = arguments.parser()
    options = parser.parse_args(words)
    if problem := combinations.problem(options):
        parser.exit(2, f"lifecens: error: {problem}\n")
    if sys.stdout is None:
        return _say("error", _CLOSED)
    try:
        from lifecens._present.command.run import (
            run,  # not before now, so that --help answers at once
        )

        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            output, cautions = run(options, shlex.join(["lifecens", *words]), caught)
        for caution in cautions:
            _say("warning", caution)
        encoding = sys.stdout.encoding or "utf-8"
        print(output.encode(encoding, "replace").decode(encoding), flush=True)
    except BrokenPipeError:
        # Python would fail once more on leaving, when it flushes what is left.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        _say("warning", _CLOSED)  # no failure: a reader such as head has seen enough
    except OSError as error:
        return _say(
            "error", f"{error.filename}: {error.strerror}" if error.filename else str(error)
        )
    except (ValueError, TypeError, MemoryError) as error:
        return _say("error", in_flags(str(error) or "out of memory"))
    except KeyboardInterrupt:
        return 130
    return 0


def _say(kind: str, message: str) -> int:
    print(f"lifecens: {kind}: {' '.join(message.split())}", file=sys.stderr)
    return 1
