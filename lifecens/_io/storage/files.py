"""`save` and `load`, and the writer that replaces a file only once the new one is whole."""

from __future__ import annotations

import errno
import hashlib
import json
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import Any

from lifecens._core.storable import FORMAT, check_format
from lifecens._io.storage.codec import decode, encode

# Loading takes several times a file's size in memory. This is about 20 million rows of data.
MAX_BYTES = 500_000_000

_CHUNK_BYTES = 2**20
_START = '{\n"format": "lifecens"'


def save(model: Any, path: str | os.PathLike[str]) -> None:
    """Write a model to a JSON file that `load` reads. If this fails, an old file stays whole.

    Parameters
    ----------
    model : estimator
        Fitted or not. Schemes, targets, results, and lists or dicts of these can be saved too.
        The file of a fitted model holds its data.
    path : str or path
        The file, which is replaced if it exists.

    Raises
    ------
    TypeError
        If the model holds code, such as a function or a class of your own.
    ValueError
        If the file would be larger than the 500 MB that `load` reads.
    OSError
        If the file cannot be written. Its folder must be writable too.

    See Also
    --------
    load : Read the file back.
    report : Write a page for people to read.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import lifecens as lc
    >>> model = lc.WeibullMLE().fit(*lc.datasets.load_diesel_fans())
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     file = pathlib.Path(folder, "fans.json")
    ...     lc.save(model, file)
    ...     file.read_text().splitlines()[1]
    '"format": "lifecens",'
    """
    file = writable(path)
    try:
        content = encode(model, "model")
    except RecursionError:
        raise ValueError("Cannot save a model that contains itself. A pickle may hold it") from None
    release = import_module("lifecens").__version__
    document = {"format": "lifecens", "version": FORMAT, "release": release, "content": content}
    document["sha256"] = _checksum(document)
    lines = (f'"{key}": {json.dumps(value, allow_nan=False)}' for key, value in document.items())
    raw = ("{\n" + ",\n".join(lines) + "\n}\n").encode()
    # What could not be loaded must not replace a file that can.
    if len(raw) > MAX_BYTES:
        raise ValueError(
            f"Cannot save to {file}: the model takes {len(raw):,} bytes, and a saved file may "
            f"have at most {MAX_BYTES:,}. A pickle may hold it"
        )
    decode(content)
    write_whole(file, raw)


def load(path: str | os.PathLike[str]) -> Any:
    """Read what `save` wrote. No code from the file is run, and nothing is fitted again.

    Parameters
    ----------
    path : str or path
        The file, of at most 500 MB.

    Returns
    -------
    object
        The model, or whatever else was saved. It gives the same answers as the original.

    Raises
    ------
    ValueError
        If the file is too large, cut short, altered, from a newer release, or not from `save`.

    See Also
    --------
    save : Write such a file.
    read_life_data : Read a file of data.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import lifecens as lc
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     lc.save(lc.TypeII(20, 15), pathlib.Path(folder, "plan.json"))
    ...     lc.load(pathlib.Path(folder, "plan.json"))
    TypeII(n=20, failures=15)
    """
    file = as_path(path)
    try:
        document = _document(_read(file))
    except ValueError as error:
        raise ValueError(f"Cannot load {file}: {error}") from None
    try:
        return decode(document["content"])
    except Exception as error:  # Whatever a constructor raises, the fault is the file's.
        raise ValueError(
            f"Cannot load {file}: it was altered, or written by a newer release of lifecens "
            f"(it names release {document.get('release')}): {error}"
        ) from error


def _read(file: Path) -> bytearray:
    """A device or a pipe does not tell its size, so the bytes are also counted as they come."""
    raw = bytearray()
    with file.open("rb") as stream:
        size = os.fstat(stream.fileno()).st_size
        while size <= MAX_BYTES and (chunk := stream.read(_CHUNK_BYTES)):
            raw += chunk
            size = len(raw)
    if size > MAX_BYTES:
        raise ValueError(f"it is too large: a saved file has at most {MAX_BYTES:,} bytes")
    return raw


def _checksum(document: dict[str, Any]) -> str:
    """A hash of the values and their order, so that indenting a file does not alter it."""
    text = json.dumps(document, separators=(",", ":"), allow_nan=False)
    return hashlib.sha256(text.encode()).hexdigest()


def _document(raw: bytearray) -> dict[str, Any]:
    try:
        document = json.loads(raw)
    except (ValueError, RecursionError) as error:
        raise ValueError(_why_unreadable(raw, error)) from None
    if not isinstance(document, dict) or document.get("format") != "lifecens":
        raise ValueError("it is JSON, but was not written by lifecens.save")
    version = document.get("version")
    if type(version) is int:
        check_format(version)  # A newer format may have another checksum.
    try:
        whole = document.pop("sha256", None) == _checksum(document)
    except (ValueError, RecursionError):  # NaN and Infinity are not JSON, and are never written.
        whole = False
    if not whole or type(version) is not int or version < 1:
        raise ValueError("it was altered or damaged after saving: its checksum does not match")
    return document


def _why_unreadable(raw: bytearray, error: Exception) -> str:
    if raw.startswith(b"\x80"):
        return "it is a pickle, not JSON; if you trust its source, open it with pickle or joblib"
    text, start = b"".join(raw[:200].split()), "".join(_START.split()).encode()
    if not start.startswith(text[: len(start)]):
        return "it is not JSON, so it was not written by lifecens.save"
    if not raw.rstrip().endswith(b"\n}"):
        return f"it is cut short, after {len(raw):,} bytes"
    return f"it was altered or damaged after saving, and is not valid JSON ({error})"


# Writing a file whole or not at all. Saved models, reports and plots are all written this way.


def as_path(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a file's name, got a {type(path).__name__}")
    return Path(path).expanduser()


def writable(path: Any) -> Path:
    """Check that `write_whole` can write this file, before any work is spent on its content."""
    file = as_path(path)
    target = Path(os.path.realpath(file))
    with _errors_naming(file):
        if not target.parent.is_dir():
            reason = f"{os.strerror(errno.ENOENT)} (there is no folder {target.parent})"
            raise OSError(errno.ENOENT, reason)
        if file.is_dir():
            raise OSError(errno.EISDIR, os.strerror(errno.EISDIR))
        if file.exists() and not (file.is_file() and os.access(file, os.W_OK)):
            reason = f"{os.strerror(errno.EACCES)} (it is not an ordinary, writable file)"
            raise OSError(errno.EACCES, reason)
        # Permissions do not tell all, as on a read-only disk, so a file is made on trial.
        with _draft_beside(target) as draft:
            draft.open("xb").close()
    return file


def write_whole(file: Path, content: bytes) -> None:
    """Write a draft beside the file, and put it in the file's place only once it is whole."""
    target = Path(os.path.realpath(file))  # A link keeps pointing at the file.
    with _errors_naming(file), _draft_beside(target) as draft:
        with draft.open("xb") as stream:
            if target.exists():
                shutil.copymode(target, draft)
            stream.write(content)
            stream.flush()
            os.fsync(stream.fileno())
        os.replace(draft, target)


@contextmanager
def _draft_beside(target: Path) -> Iterator[Path]:
    """An unused name in the target's folder. Any file that still has it at the end is removed."""
    draft = target.with_name(f".lifecens-{uuid.uuid4().hex}.tmp")
    try:
        yield draft
    finally:
        with suppress(OSError):
            draft.unlink()


@contextmanager
def _errors_naming(file: Path) -> Iterator[None]:
    """Make the system's errors name the user's file, and not the draft."""
    try:
        yield
    except OSError as error:
        if error.errno is None:
            raise
        raise OSError(error.errno, error.strerror, str(file)) from None
