"""From a path to bytes, and from bytes to text."""

import codecs
import os

from lifecens._io.reading.table import narrowed

MAX_FILE_BYTES = 256 * 2**20

# UTF-32 comes first, as its little-endian mark begins with that of UTF-16.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


def read_bytes(path: str | os.PathLike[str]) -> bytes:
    with open(os.path.expanduser(path), "rb") as file:
        size = os.fstat(file.fileno()).st_size  # zero for a pipe
        data = file.read(size or MAX_FILE_BYTES + 1) if size <= MAX_FILE_BYTES else b""
    if max(size, len(data)) > MAX_FILE_BYTES:
        raise ValueError(
            f"the file is larger than the limit of {MAX_FILE_BYTES >> 20} MiB; load it with "
            "pandas and pass the DataFrame"
        )
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(
            "the file is an old .xls workbook, or one with a password; save it as .xlsx or CSV "
            "without a password"
        )
    return data


def decode(data: bytes, encoding: str | None) -> str:
    encoding = encoding or _evident_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except LookupError:
        raise ValueError(
            f'{encoding!r} is not a text encoding; pass one such as encoding="cp1252"'
        ) from None
    except UnicodeDecodeError as error:
        if encoding:
            line = data[: error.start].decode(encoding, "replace").count("\n") + 1
            raise ValueError(
                f"line {line}: byte {data[error.start]:#04x} is not {encoding} text; save the file "
                'as UTF-8, or pass its encoding, such as encoding="cp1252"'
            ) from None
        # Code pages agree on digits and on the usual names, so a wrong one changes no value.
        text = data.decode("cp1252", "replace")
    if "\0" in text:
        raise ValueError("the file is neither text nor an .xlsx workbook; save it as CSV or .xlsx")
    text = narrowed(text.lstrip("\ufeff").removesuffix("\x1a"))
    if "，" in text and not any(separator in text for separator in ",;\t|"):
        text = text.replace("，", ",")
    return text if "\n" in text else text.replace("\r", "\n")


def _evident_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    for high, low, encoding in ((1, 0, "utf-16-le"), (0, 1, "utf-16-be")):
        if data[high:200:2].count(0) > len(data[:200]) / 4 and 0 not in data[low:200:2]:
            return encoding
    return None
