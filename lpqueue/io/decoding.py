"""Bytes to text, for every file that lpqueue reads."""

from __future__ import annotations

import codecs

from lpqueue.core.errors import InputError
from lpqueue.core.files import PathLike

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: PathLike, encoding: str | None, most_bytes: int) -> str:
    try:
        with open(path, "rb") as file:
            content = file.read(most_bytes + 1)
    except OSError as error:
        raise InputError(f"{path}: cannot read it ({error.strerror}); check the path") from None
    if len(content) > most_bytes:
        raise InputError(f"{path}: it is over the limit of {most_bytes:,} bytes; check the file")
    marked = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8-sig")
    try:
        return content.decode(encoding or marked)
    except (UnicodeError, LookupError):
        raise InputError(f"{path}: its encoding is not known; name it with --encoding") from None
