"""Takes a header apart: its words, and the units that it states."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache
from typing import TypeVar

from app.tables.cells import CURRENCY_CODES, CURRENCY_SIGNS, Unit

ONE_YEAR, OTHER_TERM = "oneyear", "otherterm"
"""These words stand for a horizon, however it was written: 12M, 1 Jahr, p.a.; 5Y, lifetime."""

_Value = TypeVar("_Value")


def by_word(words: dict[_Value, str]) -> dict[str, _Value]:
    """Return a look-up table from the words that mean each value."""
    return {word: value for value, text in words.items() for word in text.split()}


_SHARES: dict[str, Unit] = by_word(
    {"percent": "% pct percent percentage prozent pourcentage porcentaje", "basis_points": "bp bps pb basispoints"}
)
_SHARES |= {"‰": "per_mille", "promille": "per_mille", "permille": "per_mille", "‱": "basis_points"}
SCALES = by_word(
    {
        1e3: "k 000 000s tsd teur keur kusd thousand thousands tausend milliers miles",
        1e6: "m mm mn mln mio meur eurm usdm million millions millionen millones milioni",
        1e9: "bn mrd billion billions",
    }
)
YEARS = by_word(
    {
        1.0: "y yr yrs year years j jahr jahre jahren an ans annees ano anos anno anni jaar",
        1 / 12: "mo mth mths month months monat monate monaten mois mes meses mesi maanden",
        1 / 365: "days tage tagen jours dias giorni",
    }
)
FLAGS = by_word(
    {True: "1 true yes y x ja j wahr oui vrai si verdadero", False: "0 false no n nein falsch non faux falso"}
)
_LINKS = "in en em of at the de du des d l la le au al del di da bei der decimal unit units einheit"
_CURRENCIES = {code.lower(): code for code in CURRENCY_CODES} | CURRENCY_SIGNS | {"euro": "EUR", "euros": "EUR"}
_UNIT_WORDS = {*_SHARES, *SCALES, *YEARS, *_CURRENCIES, *_LINKS.split()}

_WORD = re.compile(rf"[%‰‱{''.join(CURRENCY_SIGNS)}]|\d+s?\b|\d+|[^\W\d_]+")
_CAMEL_HUMP = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})")
_HASH_OF_PLURAL = re.compile(r"^# ?(of )?(?=\w+s\b)", re.I)  # "# loans", but not the commented header "# ID"
_BRACKETS = re.compile(r"\(.*?\)|\[.*?]")
_TERM = re.compile(rf"\b([1-9]\d{{0,2}}|one|un|ein) (m|{'|'.join(YEARS)})\b")
_REWRITTEN = (
    (re.compile(r"\bper cent\b"), "%"),
    (re.compile(r"\b(per|pour|por) mille?\b"), "‰"),
    (re.compile(r"\bbasis points\b"), "bp"),
    (re.compile(r"\b(p a|annual|annuali[sz]ed|per annum|yearly|annuelle|anual|jahrlich)\b"), ONE_YEAR),
    (re.compile(r"\b(life ?time|lt|cumulative|cum|monthly|quarterly)\b"), OTHER_TERM),
)


@dataclass(frozen=True)
class Phrase:
    """A header has `words` outside brackets and `asides` within, both without units and linking words.

    `scale` is 1,000 for amounts in thousands, and `years` is 1/12 for terms in months.
    """

    words: tuple[str, ...]
    asides: tuple[str, ...]
    all_words: frozenset[str]
    spellings: tuple[str, str, str]
    unit: Unit | None
    scale: float | None
    currency: str | None
    years: float | None

    @property
    def is_money(self) -> bool:
        """It is money if it states a currency or a scale."""
        return bool(self.scale or self.currency)


def words_of(text: str) -> list[str]:
    """Return the words of a text, in lower case and without accents."""
    letters = unicodedata.normalize("NFKD", _CAMEL_HUMP.sub(" ", text[:200]).casefold())
    return _WORD.findall("".join(letter for letter in letters if not unicodedata.combining(letter)))


def key_of(text: str) -> str:
    """Return what stays the same when a text is written with other spaces, capitals and accents."""
    return "".join(words_of(text))


@lru_cache(maxsize=8192)
def phrase_of(header: str) -> Phrase:
    """Take a header apart. Its `spellings` are its letters: all, up to any unit, and without the brackets too."""
    header = _HASH_OF_PLURAL.sub("no of ", header[:200])
    everything, brackets = _plain_words(header), " ".join(_BRACKETS.findall(header))
    outside, inside = (
        (_plain_words(_BRACKETS.sub(" ", header)), _plain_words(brackets)) if brackets else (everything, [])
    )

    def stated(table: dict[str, _Value]) -> _Value | None:
        return next((table[word] for word in everything if word in table), None)

    return Phrase(
        words=tuple(word for word in outside if word not in _UNIT_WORDS),
        asides=tuple(word for word in inside if word not in _UNIT_WORDS),
        all_words=frozenset({*outside, *inside} - _UNIT_WORDS),
        spellings=("".join(everything), _spelling(everything), _spelling(outside)),
        unit=stated(_SHARES),
        scale=stated(SCALES),
        currency=stated(_CURRENCIES),
        years=stated(YEARS),
    )


def _plain_words(text: str) -> list[str]:
    text = _TERM.sub(_horizon, " ".join(words_of(text)))
    for pattern, word in _REWRITTEN:
        text = pattern.sub(word, text)
    return text.split()


def _horizon(term: re.Match[str]) -> str:
    years = (int(term[1]) if term[1].isdecimal() else 1) * YEARS.get(term[2], 1 / 12)
    return ONE_YEAR if round(years, 6) == 1 else OTHER_TERM


def _spelling(words: list[str]) -> str:
    stop = len(words)
    while stop > 1 and words[stop - 1] in _UNIT_WORDS and words[stop - 1] != "d":  # the D of "P.D." is no link
        stop -= 1
    return "".join(words[:stop]).lstrip("%")
