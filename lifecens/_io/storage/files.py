"""Saved files: strict JSON with a version and a checksum, written whole or not at all."""

import hashlib
import json
import os
from importlib import import_module
from typing import Any

from lifecens._core.storable import FORMAT, check_format
from lifecens._io.storage.atomic import as_path, writable, write_whole
from lifecens._io.storage.codec import decode, encode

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
    """
    target = writable(path)
    try:
        content = encode(model, "model")
    except RecursionError:
        raise ValueError("Cannot save a model that contains itself. A pickle may hold it") from None
    decode(content)  # What could not be loaded must not replace a file that can.
    release = import_module("lifecens").__version__
    document = {"format": "lifecens", "version": FORMAT, "release": release, "content": content}
    document["sha256"] = _checksum(document)
    lines = (f'"{key}": {json.dumps(value, allow_nan=False)}' for key, value in document.items())
    write_whole(target, "{\n" + ",\n".join(lines) + "\n}\n")


def load(path: str | os.PathLike[str]) -> Any:
    """Read what `save` wrote. No code from the file is run, and nothing is fitted again.

    Raises
    ------
    ValueError
        If the file is cut short, altered, from a newer release, or not from `save`.
    """
    file = as_path(path)
    try:
        document = _document(file.read_bytes())
    except ValueError as error:
        raise ValueError(f"Cannot load {file}: {error}") from None
    try:
        return decode(document["content"])
    except Exception as error:  # Whatever a constructor raises, the fault is the file's.
        raise ValueError(
            f"Cannot load {file}: it was altered, or written by a newer release of lifecens "
            f"(it names release {document.get('release')}): {error}"
        ) from error


def _checksum(document: dict[str, Any]) -> str:
    """Of the values and their order, so that indenting a file does not alter it."""
    text = json.dumps(document, separators=(",", ":"), allow_nan=False)
    return hashlib.sha256(text.encode()).hexdigest()


def _document(raw: bytes) -> dict[str, Any]:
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


def _why_unreadable(raw: bytes, error: Exception) -> str:
    if raw.startswith(b"\x80"):
        return "it is a pickle, not JSON; if you trust its source, open it with pickle or joblib"
    text, start = b"".join(raw[:200].split()), "".join(_START.split()).encode()
    if not start.startswith(text[: len(start)]):
        return "it is not JSON, so it was not written by lifecens.save"
    if not raw.rstrip().endswith(b"\n}"):
        return f"it is cut short, after {len(raw):,} bytes"
    return f"it was altered or damaged after saving, and is not valid JSON ({error})"
