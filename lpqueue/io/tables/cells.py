"""A column of cells, and what people mean by the text in one."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from lpqueue.core.errors import listing

TEXT = np.dtypes.StringDType()
# Text that a spreadsheet would run. An exported CSV file puts an apostrophe before it.
FORMULA = re.compile(r"['\s]*[=+\-@]")
NO_VALUE = ("", "?", "-", "\u2013", "—", "na", "n/a", "nan", "null", "none")
_TRUE = "true t yes y 1 1.0 1,0 on wahr ja vrai oui verdadero sí si vero verdadeiro sim waar"
_FALSE = "false f no n 0 0.0 0,0 off falsch nein faux non falso não onwaar nee"
FLAGS = {
    **dict.fromkeys(f"{_TRUE} истина да prawda tak 是".split(), 1.0),
    **dict.fromkeys(f"{_FALSE} ложь нет fałsz nie 否".split(), 0.0),
}


class Stored(str):
    """The text of a number that was stored as one, so that its decimal mark is not in doubt."""

    __slots__ = ()


class Cells(NamedTuple):
    """Row k holds ``texts[codes[k]]``. Most repeats share a text, which is then read only once."""

    texts: np.ndarray
    codes: np.ndarray
    stored: np.ndarray  # for each text, whether it is Stored

    @classmethod
    def of(cls, cells: Sequence[str], from_text: bool) -> Cells:
        distinct = dict.fromkeys(cells)
        if len(distinct) == len(cells):
            codes = np.arange(len(cells), dtype=np.int32)
        else:
            positions = dict(zip(distinct, range(len(distinct)), strict=True))
            codes = np.fromiter(map(positions.__getitem__, cells), np.int32, len(cells))
        stored = np.zeros(len(distinct), dtype=bool)
        if not from_text:
            stored[:] = [isinstance(cell, Stored) for cell in distinct]
        return cls(np.array(tidy_all(distinct, from_text), dtype=TEXT), codes, stored)

    @classmethod
    def joined(cls, parts: Sequence[Cells]) -> Cells:
        starts = np.cumsum([0, *(len(part.texts) for part in parts[:-1])]).tolist()
        return cls(
            np.concatenate([part.texts for part in parts]),
            np.concatenate([part.codes + start for part, start in zip(parts, starts, strict=True)]),
            np.concatenate([part.stored for part in parts]),
        )


def tidy(text: str) -> str:
    """Without stray spaces, and with one spelling for characters that look the same."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", re.sub("[\xa0\u202f]", " ", text))
    return text.strip().strip("\0\ufeff\u200b").strip()


def tidy_all(cells: Iterable[str], from_text: bool) -> list[str]:
    texts = list(map(str.strip, cells))
    together = "".join(texts)
    if not together.isascii() or "\0" in together:
        texts = list(map(tidy, texts))
    if from_text and "'" in together:
        texts = [text[1:] if text[:1] == "'" and FORMULA.match(text) else text for text in texts]
    return texts


def header_key(name: str) -> str:
    """What two spellings of one column's name have in common."""
    return re.sub(r"[\s_]+", " ", tidy(name).casefold())


def lookalikes(names: Iterable[str]) -> list[str]:
    """A caution, if some names are probably one name typed in two ways."""
    first: dict[str, str] = {}
    pairs = []
    for name in names:
        key = header_key(unicodedata.normalize("NFKC", name)).rstrip(".")
        if first.setdefault(key, name) != name:
            pairs.append(f"{first[key]!r} and {name!r}")
    return [f"These names look alike, but are kept apart: {listing(pairs, 3)}."] if pairs else []


def number_text(value: float) -> Stored:
    return Stored(repr(value).removesuffix(".0"))
