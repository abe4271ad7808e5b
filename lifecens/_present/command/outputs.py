"""The files that the command writes. Whether it can is found out before the work begins."""

import errno
import io
import os
import tempfile
from argparse import Namespace
from pathlib import Path

from lifecens._io.storage.files import as_path


def check(options: Namespace) -> None:
    paths = {f"--{name}": getattr(options, name) for name in ("plot", "report")}
    paths = {option: as_path(path) for option, path in paths.items() if path is not None}
    for option, path in paths.items():
        if _is_same(path, as_path(options.file)):
            raise ValueError(f"{option} names the data file, which it would overwrite")
        _check_writable(path)
    if len(paths) == 2 and _is_same(*paths.values()):
        raise ValueError("--plot and --report name the same file")
    if options.plot is not None:
        _check_format(plot_format(options.plot))
    if options.report is not None and paths["--report"].suffix.lower() not in ("", ".html", ".htm"):
        raise ValueError(f'--report writes HTML, so end its name in .html; got "{options.report}"')


def plot_format(path: str) -> str:
    return Path(path).suffix[1:].lower() or "png"


def _is_same(one: Path, other: Path) -> bool:
    if one.exists() and other.exists():
        return one.samefile(other)
    return os.path.realpath(one) == os.path.realpath(other)


def _check_writable(path: Path) -> None:
    try:
        if path.is_dir():
            raise OSError(errno.EISDIR, os.strerror(errno.EISDIR))
        if not path.exists():
            tempfile.TemporaryFile(dir=path.parent).close()
        elif not os.access(path, os.W_OK):
            raise OSError(errno.EACCES, os.strerror(errno.EACCES))
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from None


def _check_format(ending: str) -> None:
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
