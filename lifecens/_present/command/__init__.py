"""The ``lifecens`` command: its entry point, and what it writes to the two output streams."""

from __future__ import annotations

import os
import shlex
import sys
from collections.abc import Sequence
from contextlib import redirect_stderr, suppress
from typing import Any

from lifecens._core.errors import held_back
from lifecens._present.command import arguments
from lifecens._present.command.messages import in_flags

_CLOSED = "the output was closed before the results could be written"


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    with redirect_stderr(_ForgivingStream(sys.stderr)):
        return _main(list(sys.argv[1:] if argv is None else argv))


def _main(words: list[str]) -> int:
    try:
        options = arguments.parse(words)
    except arguments.UsageError as error:
        _say("error", str(error))
        raise SystemExit(2) from None
    if sys.stdout is None:
        _say("error", _CLOSED)
        return 1
    try:
        # This is imported only now, so that --help answers at once.
        from lifecens._present.command.run import run

        with held_back() as caught:
            output, cautions = run(options, shlex.join(["lifecens", *words]), caught)
        for caution in cautions:
            _say("warning", caution)
        encoding = sys.stdout.encoding or "utf-8"
        print(output.encode(encoding, "replace").decode(encoding), flush=True)
    except BrokenPipeError:  # This is no failure: a reader such as head has seen enough.
        _silence(sys.stdout)
        _say("warning", _CLOSED)
    except OSError as error:
        _say("error", f"{error.filename}: {error.strerror}" if error.filename else str(error))
        return 1
    except (ValueError, TypeError, MemoryError) as error:
        _say("error", in_flags(error) or "out of memory")
        return 1
    except KeyboardInterrupt:
        return 130
    return 0


def _say(kind: str, message: str) -> None:
    """Write one line to standard error."""
    line = " ".join(message.split())
    if not line.isprintable():
        from lifecens._core.summary import printable

        line = printable(line)
    print(f"lifecens: {kind}: {line}", file=sys.stderr, flush=True)


class _ForgivingStream:
    """Standard error, except that what cannot be written is dropped.

    It may be closed or on a full disk. Warnings and progress bars must then neither stop the run
    nor end up among the results, where ``print`` would put them if the stream were None.
    """

    def __init__(self, stream: Any) -> None:
        self._stream = stream

    def write(self, text: str) -> int:
        self._attempt("write", text)
        return len(text)

    def flush(self) -> None:
        self._attempt("flush")

    def _attempt(self, method: str, *arguments: str) -> None:
        if self._stream is None:
            return
        try:
            getattr(self._stream, method)(*arguments)
        except (OSError, ValueError):  # A closed file raises the latter.
            _silence(self._stream)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


def _silence(stream: Any) -> None:
    """Discard what a broken stream still holds. Python would fail again in flushing it at exit."""
    with suppress(OSError, ValueError), open(os.devnull, "wb") as nowhere:
        os.dup2(nowhere.fileno(), stream.fileno())
