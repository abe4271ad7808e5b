"""The ``lifecens`` command, a thin layer over the public API."""

import json
import os
import sys
import warnings
from collections.abc import Sequence

from lifecens._cli.arguments import in_flags, parser


def main(argv: Sequence[str] | None = None) -> int:
    options = parser().parse_args(argv)
    try:
        from lifecens._cli import report  # not before now, so that --help answers at once

        with warnings.catch_warnings(record=True) as caught:
            result, text = report.run(options)
        for warning in caught:
            _say("warning", str(warning.message))
        output = json.dumps(result, indent=2, allow_nan=False) if options.json else text
        encoding = sys.stdout.encoding or "utf-8"
        print(output.encode(encoding, "replace").decode(encoding), flush=True)
    except BrokenPipeError:  # the reader has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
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
