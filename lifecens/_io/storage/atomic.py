"""Write a file whole or not at all."""

import os
import shutil
import uuid
from pathlib import Path
from typing import Any


def as_path(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise TypeError(f"path must be a file's name, got a {type(path).__name__}")
    return Path(path).expanduser()


def writable(path: Any) -> Path:
    """The file to write, checked before any work is spent on its content."""
    target = as_path(path).resolve()  # A link keeps pointing at the file.
    if not target.parent.is_dir():
        raise FileNotFoundError(f"Cannot save to {target}: there is no folder {target.parent}")
    if target.is_dir():
        raise IsADirectoryError(f"Cannot save to {target}: it is a folder")
    if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
        raise PermissionError(f"Cannot save to {target}: it is not an ordinary, writable file")
    return target


def write_whole(target: Path, text: str) -> None:
    """Write beside the target, and put the new file in its place only once it is whole."""
    draft = target.with_name(f".lifecens-{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("x", encoding="utf-8", newline="\n") as file:
            if target.exists():
                shutil.copymode(target, draft)
            file.write(text)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    finally:
        draft.unlink(missing_ok=True)
