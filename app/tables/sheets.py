"""Finds a table's header and a column for each field. Where two columns compete, it chooses or asks."""

from collections.abc import Iterable, Mapping

from app.tables.cells import Cell, refuse_any, unreadable
from app.tables.columns import Column, columns_called, listed_headers, named_column
from app.tables.files import read_table
from app.tables.headers import find_header
from app.tables.layouts import Fit, Meaning, Reading
from app.tables.numbers import EXPONENTS, parse_number
from pricing.errors import Notice
from pricing.numerics import Checkpoint, never_stop

_SAMPLE_ROWS = 200  # enough to tell what kind of values a column holds
_COMPARABLE_RATIO = 12  # a credit conversion factor, or a lifetime over a year, seldom makes more of a difference


class Sheet:
    """`chosen` has the column of each field that was found. One column may give several labels.

    `meanings` says how the headers matched, of those that no option named. The user set the `ignored` columns aside.
    """

    def __init__(self, content: bytes, reading: Reading, checkpoint: Checkpoint = never_stop) -> None:
        self.reading, self.layout, self.option = reading, reading.layout, reading.option
        self.table = read_table(content, reading, checkpoint)
        self.header = find_header(self.table, reading)
        self.warnings = list(self.table.warnings)
        self.ignored = columns_called(self.header.columns, reading.option("ignore", ""))
        self.chosen = self._stated()
        self.meanings: dict[str, Meaning] = {}
        self._choose()

    def below(self, column: Column, limit: int | None = None) -> list[Cell]:
        """Return the cells below the header, or the first few."""
        start = max(self.header.rows, default=0)
        return column.of(self.table.rows[start : limit and start + limit])

    def sample(self, column: Column) -> list[Cell]:
        """Return the filled cells among a column's first."""
        return [cell for cell in self.below(column, _SAMPLE_ROWS) if cell != ""]

    def unread(self) -> list[Column]:
        """Return the columns that give no field, and were not set aside."""
        used = {*self.chosen.values(), *self.ignored}
        return [column for column in self.header.columns if column not in used]

    def missing(self, field: str, usual: str) -> str:
        """Return the message for a field that has no column."""
        advice = f'no column gives the {field.replace("_", " ")}: name one "{usual}", or send `{field}_column`'
        return f"row {self.header.row} has {listed_headers(self.header.columns)}, and {advice}"

    def require(self, fields: Iterable[str]) -> None:
        """Refuse the sheet if one of these fields has no column."""
        absent = (field for field in fields if field not in self.chosen)
        refuse_any(self.missing(field, field.replace("_", " ").capitalize()) for field in absent)

    def warn(self, code: str, message: str) -> None:
        """Keep a warning about how the sheet was read."""
        self.warnings.append(Notice(code, message))

    def _stated(self) -> dict[str, Column]:
        chosen, labels = dict[str, Column](), self.layout.labels
        for field, name in self.reading.columns.items():
            option = f"{field}_column"
            if field not in self.layout.names:
                raise unreadable(f"there is no such field: use one of {', '.join(self.layout.names)}", option=option)
            column = named_column(self.header.columns, name, option)
            if field not in labels and column in (other for key, other in chosen.items() if key not in labels):
                raise unreadable(f"{column} is named for two fields: choose another", option=option)
            chosen[field] = column
        return chosen

    def _choose(self) -> None:
        layout, stated = self.layout, set(self.chosen)
        candidates: dict[str, dict[Column, Meaning]] = {field: {} for field in layout.names if field not in stated}
        for column in self.unread():
            for meaning in layout.meanings(column.phrase):
                if meaning.field in candidates and (judged := self._judged(column, meaning)):
                    candidates[meaning.field][column] = judged
        # Of the alternatives, only those with the plainest headers are read.
        plainness = {
            field: min(((each.avoided, max(each.fit, Fit.ASIDE)) for each in candidates[field].values()), default=None)
            for field in layout.alternatives
            if field in candidates
        }
        plainest = min(filter(None, plainness.values()), default=None) if stated.isdisjoint(layout.alternatives) else ()
        for field, found in candidates.items():
            if found and plainness.get(field, plainest) == plainest and (best := self._best(field, found)):
                self.chosen[field], self.meanings[field] = best, found[best]

    def _judged(self, column: Column, meaning: Meaning) -> Meaning | None:
        """Judge a header's meaning in the light of its cells: a share is no amount, and an amount no share."""
        if meaning.field in self.layout.labels:
            return None if meaning.avoided else meaning
        sample = self.sample(column)
        numbers = [number for cell in sample if (number := parse_number(cell))]
        if meaning.fit >= Fit.KNOWN and 2 * len(numbers) <= len(sample):
            return None
        is_share = bool(column.phrase.unit) or 2 * sum(bool(number.unit) for number in numbers) > len(sample)
        is_money = column.phrase.is_money or 2 * sum(bool(number.currency) for number in numbers) > len(sample)
        if meaning.field == self.layout.amount and is_share:
            return meaning._replace(avoided=True)
        if meaning.field in self.layout.shares and is_money and not is_share:
            return meaning._replace(avoided=True) if any(abs(number.value()) > 1 for number in numbers) else meaning
        return meaning

    def _best(self, field: str, found: Mapping[Column, Meaning]) -> Column | None:
        merit = {column: (meaning.rank, meaning.fit) for column, meaning in found.items()}
        ranked = sorted((column for column in found if not found[column].avoided), key=merit.__getitem__)
        sure = [column for column in ranked if found[column].fit < Fit.UNKNOWN]
        if field in self.layout.labels:
            return next(iter(sure), None)
        is_needed = field in (*self.layout.required, *self.layout.alternatives)
        last_resort = [column for column in found if found[column].fit <= Fit.ASIDE]
        if not (pool := sure or (ranked if is_needed else []) or last_resort):
            return None
        best, what = pool[0], field.replace("_", " ")
        for rival in ranked or pool:
            if rival == best or found[rival].rank > found[best].rank or self.below(rival) == self.below(best):
                continue
            first, second = sorted((best, rival), key=lambda column: column.index)
            doubt = f"{first} and {second} could both be the {what}"
            is_serious = found[rival].fit < Fit.UNKNOWN or self._is_comparable(rival, best)
            if merit[rival] <= merit[best] and is_serious and field not in self.layout.extras:
                raise unreadable(f"row {self.header.row}: {doubt}: send one's letter as `{field}_column`")
            self._assumed(f"{doubt}, and {best.letter} was read", field)
        if found[best].avoided and is_needed:
            remedy = f"add a column for it or, if this one is meant, send its letter as `{field}_column`"
            raise unreadable(f"row {self.header.row}: {best} seems to be something else than the {what}: {remedy}")
        if not sure:
            self._assumed(f"{best} was read as the {what}, for want of a plainer header", field)
        return best

    def _is_comparable(self, one: Column, other: Column) -> bool:
        """Tell whether two columns hold numbers of about one size, as two measures of the same thing would."""
        sizes = []
        for column in (one, other):
            unit = (column.phrase.scale or 1) * 10.0 ** EXPONENTS[column.phrase.unit or "decimal"]
            numbers = filter(None, map(parse_number, self.sample(column)))
            sizes.append(sum(abs(number.value()) * (1 if number.unit else unit) for number in numbers))
        return max(sizes) <= _COMPARABLE_RATIO * min(sizes)

    def _assumed(self, message: str, field: str) -> None:
        self.warn("column_assumed", f"{message}: if that is wrong, send `{field}_column`")
