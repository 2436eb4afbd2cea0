"""Names a credit curve, and turns its rows in a table of quotes into a name's curve or an index's quotes."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

from app.imports.dated import CURRENCY_HEADERS
from app.imports.drafts import Document, Draft
from app.imports.folder import refusal
from app.imports.places import Place
from app.tables.cells import quoted
from app.tables.words import by_word, key_of

if TYPE_CHECKING:
    from app.imports.quotes import QuoteSheet

QUALIFIER_HEADERS = {
    "tier": "seniority, debt tier, subordination",
    "currency": CURRENCY_HEADERS,
    "clause": "doc clause, restructuring, restructuring clause, restructuring type",
    "series": "index series",
    "version": "index version",
}
"""These tell a name's curves apart."""

_TYPES = {"par_spread_bp": "par_spreads", "quoted_spread_bp": "quoted_spreads", "upfront": "upfronts"}
NAME_FIELDS, _INDEX_FIELDS = (*_TYPES, "spread_bp", "price"), ("quoted_spread_bp", "spread_bp", "price", "upfront")
"""Of several quotes in one row, the first of these is used."""
_SAME = by_word(
    {
        "snrfor": "senior snr sr sen seniorunsecured seniorpreferred",
        "sublt2": "sub subordinated subordinate",
        "snrlac": "seniornonpreferred snp",
        "secdom": "secured seniorsecured",
        "xr": "norestructuring nor",
        "mr": "modifiedrestructuring modr",
        "mm": "modifiedmodifiedrestructuring modmodr mmr",
        "cr": "fullrestructuring oldr",
    }
)


class CurveKey(NamedTuple):
    """Names a curve. What is None is left open."""

    name: str
    tier: str | None = None
    currency: str | None = None
    clause: str | None = None
    series: str | None = None
    version: str | None = None

    @classmethod
    def of(cls, name: str, labels: Mapping[str, str]) -> "CurveKey":
        """Return the key with those labels that tell curves apart, each in one spelling."""
        keys = {field: key_of(labels[field]) for field in QUALIFIER_HEADERS if field in labels}
        keys |= {field: keys[field].lstrip("sv0") for field in ("series", "version") if field in keys}
        return cls(name, **{field: _SAME.get(key, key).upper() for field, key in keys.items()})

    def __str__(self) -> str:
        return " ".join(filter(None, self))

    def admits(self, other: "CurveKey") -> bool:
        """Tell whether nothing that both state differs. The clause XR admits XR14."""
        is_older = self.clause and other.clause == f"{self.clause}14"
        pairs = zip(self._replace(clause=None) if is_older else self, other, strict=True)
        return all(own is None or theirs is None or own == theirs for own, theirs in pairs)


class Point(NamedTuple):
    """One quote is in a `row`, under the column of `field`."""

    row: int
    field: str
    term: str | float
    value: float


class QuotedCurve(NamedTuple):
    """These are the rows of one curve on one day."""

    sheet: "QuoteSheet"
    key: CurveKey
    rows: list[int]
    day: str | None

    @property
    def cells(self) -> dict[int, Document]:
        """These are the values in each row."""
        table = self.sheet.table(self.day).by_row
        return {row: table[row] for row in self.rows}

    def stated(self, field: str) -> object:
        """Return what all rows that have it say of the whole curve."""
        if len(values := {cells[field] for cells in self.cells.values() if field in cells}) > 1:
            raise self.fault(
                f"has different {'recoveries' if field == 'recovery' else f'values of {field}'}: give it one"
            )
        return values.pop() if values else None

    def fault(self, cause: str) -> Exception:
        """Return a refusal of the curve."""
        return refusal(f"{self.sheet.source}: row {self.rows[0]}: {quoted(str(self.key))} {cause}")

    def points(self, is_index: bool) -> tuple[str, list[Point]]:
        """Return the one kind of quote that every term has, and the quotes."""
        found: dict[str, list[Point]] = {field: [] for field in (_INDEX_FIELDS if is_index else ()) + NAME_FIELDS}
        for row, cells in self.cells.items():
            for field in sorted(cells.keys() & self.sheet.tenors):
                [(kind, value)] = cells[field].items()
                found[kind].append(Point(row, field, self.sheet.tenors[field], value))
            for field in () if self.sheet.tenors else sorted(cells.keys() & found):
                if (term := cells.get("maturity", cells.get("term"))) is None:
                    raise refusal(f"{self.sheet.source}: row {row}: the quote has no term: fill it in")
                found[field].append(Point(row, field, term, cells[field]))
        terms = {point.term for points in found.values() for point in points}
        wanted = self.sheet.draft.option("quote_type")
        whole = [field for field, points in found.items() if terms and {point.term for point in points} == terms]
        if not whole:
            raise self.fault(f"has {'quotes of several kinds' if terms else 'no quote'}: give it one kind of quote")
        field = min(whole, key=lambda field: bool(wanted) and (_TYPES.get(field) != wanted) + (field != "spread_bp"))
        if len(found[field]) > len(terms):
            remedy = "remove one, or add the column that tells them apart: Date, Tier, Currency, Clause or Series"
            raise self.fault(f"has two quotes for one term: {remedy}")
        chosen = self.sheet.source.sheet.chosen
        return field, sorted(found[field], key=lambda point: (point.row, chosen[point.field].index))

    def credit_curve(self, draft: Draft, pointer: str) -> Document:
        """Return a name's curve, and say where the parts at `pointer` came from."""
        draft.places.add(pointer, self._place(self.rows[0], "recovery"))
        dates = {name: day for name in ("default_date", "settlement_date") if (day := self.stated(name))}
        if self.stated("defaulted") or str(dates.get("default_date", "never")) <= (self.day or "9"):
            return {"type": "defaulted", "recovery": self.recovery(), **dates}
        field, points = self.points(is_index=False)
        kind, records = self._type(field, points[0]), []
        for number, point in enumerate(points):
            upfront = 1 - point.value / 100 if field == "price" else point.value
            quote = {"upfront": upfront} if kind == "upfronts" else {"spread_bp": point.value}
            coupon = {} if kind == "par_spreads" else {"coupon_bp": self._coupon(point, None)}
            records.append({"term": point.term, **quote, **coupon})
            draft.places.add(f"{pointer}/points/{number}", self._place(point.row, point.field))
        return {"type": kind, "recovery": self.recovery(), "points": records}

    def index_fields(self, draft: Draft, pointer: str, coupon_bp: float | None) -> Document:
        """Return an index's quotes and factor. Its spreads are quoted ones, and `coupon_bp` is that of its trades."""
        (field, points), records = self.points(is_index=True), []
        for number, point in enumerate(points):
            quote = {"quoted_spread_bp" if field.endswith("spread_bp") else field: point.value}
            terms = {"term": point.term, "coupon_bp": self._coupon(point, coupon_bp), "recovery": self.recovery()}
            records.append(terms | quote)
            draft.places.add(f"{pointer}/quotes/{number}", self._place(point.row, point.field))
        factor = self.stated("index_factor")
        return {"quotes": records} if factor is None else {"quotes": records, "index_factor": factor}

    def recovery(self) -> object:
        """Return the rows' recovery, or else the option's."""
        if (recovery := self.stated("recovery")) is None and (recovery := self.sheet.draft.option("recovery")) is None:
            raise self.fault("has no recovery: add a Recovery column, or send `recovery`")
        return recovery

    def _coupon(self, point: Point, otherwise: float | None) -> float:
        if (coupon := self.cells[point.row].get("coupon_bp", otherwise)) is None:
            raise self.fault("has quotes that need their coupon: give it in a column Coupon (bp)")
        return float(coupon)

    def _type(self, field: str, point: Point) -> str:
        """A spread beside a coupon is often a quoted one, and the two differ."""
        stated = "upfronts" if field == "price" else _TYPES.get(field)
        wanted = self.sheet.draft.option("quote_type")
        column = f"{self.sheet.source}: {self.sheet.source.sheet.chosen[point.field]}"
        if wanted and (stated != wanted if stated else wanted == "upfronts"):
            raise refusal(f"{column} holds {stated or 'spreads'}: leave out `quote_type`")
        if not (stated or wanted) and "coupon_bp" in self.cells[point.row]:
            raise refusal(f"{column} may hold par or quoted spreads: say which in its header, or send `quote_type`")
        return stated or wanted or "par_spreads"

    def _place(self, row: int, field: str) -> Place:
        chosen = self.sheet.source.sheet.chosen

        def place(path: Sequence[str]) -> str:
            column = chosen.get(path[0]) if path and path[0] in ("term", "coupon_bp", "recovery") else None
            column = column or (chosen[field] if field != "recovery" else None)
            return f"{self.sheet.source}: {column.at(row) if column else f'row {row}'}"

        return place
