"""Works out the exposure of each loan, from amounts that may be partly undrawn, foreign, or those of whole pools."""

import re
from collections.abc import Mapping
from itertools import islice

from app.tables.cells import Cell, currency_of, listed, quoted, text_of, unreadable
from app.tables.columns import Cells, Column
from app.tables.loans.layout import COUNTED, DRAWN_RANK, EACH, FACE_AMOUNT_RANK, LOANS, WHOLE
from app.tables.numbers import parse_number
from app.tables.records import Records
from app.tables.sheets import Sheet
from app.tables.words import key_of
from pricing.portfolio.loans import EXPOSURE_RANGE, MAX_COUNT

_MOST_POOLS = 200  # a longer table lists single loans
_FX_EXAMPLE = "EUR=1,JPY=0.0062"
_FX_RATE = re.compile(r"([A-Za-z]{3}) *[=:] *(\d{0,9}\.?\d{1,20})")
_NOT_OWED = {"collateral", "security", "guarantee", "guaranteed", "rwa", "provision", "income", "property", "loss"}
_COUNT = re.compile(r"\d{1,9}|\d{1,3}(\W\d{3}){1,2}")


def read_counts(records: Records) -> dict[int, int]:
    """Return the number of loans in each row, if the file gives one."""
    counts = records.amounts("count")
    if cells := records.numeric.get("count"):
        wrong = (cells.by_row[row] for row, count in counts.items() if not (1 <= count <= MAX_COUNT and count % 1 == 0))
        cells.refuse(wrong, f", but a count must be a whole number from 1 to {MAX_COUNT:,}")
    elif column := _unnamed_count(records):
        raise unreadable(f"{column} may count the loans of a pool: send its letter as `count_column`, or in `ignore`")
    return {row: int(count) for row, count in counts.items()}


def read_exposures(records: Records, counts: dict[int, int]) -> dict[int, float]:
    """Return the exposure of each loan that a row counts, in one currency."""
    sheet, cells = records.sheet, records.numbers("exposure")
    amounts, (least, most) = records.amounts("exposure"), EXPOSURE_RANGE
    if not least <= min(amounts.values()) <= max(amounts.values()) <= most:
        wrong = (cells.by_row[row] for row, amount in amounts.items() if amount and not least <= amount <= most)
        cells.refuse(wrong, f", but an exposure must be from 0 to {most:g}")
    amounts |= _with_undrawn(records, amounts)
    if owed := _amount_owed(sheet):
        doubt = f"{cells.column} may be what was lent, and {owed} what is still owed"
        raise unreadable(f"{doubt}: send the letter of the exposure as `exposure_column`")
    amounts |= {row: amounts[row] * rate for row, rate in _exchange_rates(records).items()}
    if max(counts.values(), default=1) > 1 and _is_pooled(records):
        return {row: amount / counts[row] for row, amount in amounts.items()}
    return amounts


def _with_undrawn(records: Records, drawn: Mapping[int, float]) -> dict[int, float]:
    """Return what is drawn plus the converted part of what is not, for the rows with such a part. An EAD has it."""
    sheet, phrase = records.sheet, records.sheet.chosen["exposure"].phrase
    rank = min((each.rank for each in LOANS.meanings(phrase) if each.field == "exposure"), default=DRAWN_RANK)
    is_converted = rank < DRAWN_RANK or "ccf" in phrase.all_words
    field = next((field for field in ("undrawn", "limit") if field in sheet.chosen), None)
    if not field or is_converted or sheet.chosen[field] == sheet.chosen["exposure"]:
        for name in ("undrawn", "limit", "conversion_factor"):
            sheet.chosen.pop(name, None)
        return {}
    cells, amounts = records.numbers(field), records.amounts(field)
    cells.refuse((cells.by_row[row] for row, amount in amounts.items() if amount < 0), ", but it cannot be negative")
    scale = (cells.column.phrase.scale or 1) / (phrase.scale or 1)
    undrawn = {row: amount * scale - drawn[row] * (field == "limit") for row, amount in amounts.items()}
    factors = records.shares("conversion_factor")
    if (usual := sheet.option("conversion_factor")) is not None:
        factors = dict.fromkeys(undrawn, usual) | factors
    lacking = (cells.by_row[row] for row, amount in undrawn.items() if amount > 0 and row not in factors)
    remedy = "send `conversion_factor`, the share of it that counts as exposure (0 for none), or fill in a column CCF"
    cells.refuse(islice(lacking, 1), f", so a part of the loan is undrawn: {remedy}")
    return {row: drawn[row] + factors[row] * amount for row, amount in undrawn.items() if amount > 0}


def _exchange_rates(records: Records) -> dict[int, float]:
    """Return what each row's amount is multiplied by; nothing if all are in one currency and no rates are given."""
    cells, stated = records.numbers("exposure"), records.sheet.option("fx_rates")
    signs = Cells(cells.column, dict(cells.spread(cells.currencies)))
    # Under a header such as "EAD (EUR)", a column of currencies tells what the amounts were converted from.
    found = [signs, *(() if cells.column.phrase.currency else records.currency_columns())]
    coded = [(each, {cell: currency_of(cell) for cell in each.distinct}) for each in found if each.by_row]
    if not stated:
        for each, codes in coded:
            if len(several := dict.fromkeys(codes.values())) > 1:
                remedy = f"convert them to one currency, or send each one's worth as `fx_rates`, such as {_FX_EXAMPLE}"
                raise unreadable(f"{each.column} has amounts in {listed(several)}, which have no sum: {remedy}")
        return {}
    if not coded or len(coded[0][0].by_row) < len(records.by_row):
        raise unreadable("not every exposure states a currency to convert from: add it", option="fx_rates")
    pairs = [_FX_RATE.fullmatch(part.strip()) for part in re.split("[,;]", stated)]
    rates = {pair[1].upper(): float(pair[2]) for pair in pairs if pair}
    if len(rates) < len(pairs) or not all(rates.values()):
        remedy = f"write what one unit of each currency is worth, once and above 0, such as {_FX_EXAMPLE}"
        raise unreadable(f"found {quoted(stated)}: {remedy}", option="fx_rates")
    return coded[0][0].converted(lambda text: rates.get(currency_of(text)), "add this currency to `fx_rates`")


def _is_pooled(records: Records) -> bool:
    """Tell whether an amount is that of its whole row. The option decides, then a total row, then the header."""
    column, count = records.sheet.chosen["exposure"], records.sheet.chosen["count"]
    if stated := records.sheet.option("exposure_per"):
        return bool(stated == "row")
    if records.amounts_pooled is not None:
        return records.amounts_pooled
    if column.phrase.all_words.isdisjoint(EACH | WHOLE):
        doubt = f"{column} may be the exposure of each loan that {count} counts, or of its whole row"
        raise unreadable(f"{doubt}: send `exposure_per` as loan or row")
    return column.phrase.all_words.isdisjoint(EACH)


def _amount_owed(sheet: Sheet) -> Column | None:
    """Beside an amount that may be what was lent, find an unread column that holds a large part of each."""
    if "exposure" not in sheet.meanings or sheet.meanings["exposure"].rank < FACE_AMOUNT_RANK:
        return None

    def sample(column: Column) -> list[float]:
        return [number.value() for cell in sheet.sample(column) if (number := parse_number(cell))]

    lent = sample(sheet.chosen["exposure"])
    for column in (each for each in sheet.unread() if _NOT_OWED.isdisjoint(each.phrase.words)):
        other = sample(column)
        fits = len(other) == len(lent) and all(part <= whole for part, whole in zip(other, lent, strict=True))
        if fits and sum(lent) / 5 < sum(other) < sum(lent):
            return column
    return None


def _unnamed_count(records: Records) -> Column | None:
    """In a table without ids, find a column of whole numbers under a header such as Loans, or that a total adds up."""
    sheet = records.sheet
    if "id" in sheet.chosen or len(records.by_row) > _MOST_POOLS:
        return None
    totals = [sheet.table.rows[run.last_row - 1] for run in records.skipped() if run.reason == "total"]
    for column in sheet.unread():
        counts = list(map(_whole, column.of(records.by_row.values())))
        is_count = key_of(column.header) in COUNTED.split() or sum(counts) in map(_whole, column.of(totals))
        if all(counts) and is_count and not column.phrase.is_money:
            return column
    return None


def _whole(cell: Cell) -> int:
    """Read a count, with any separators of thousands; anything else is 0."""
    text = text_of(cell)
    return int(re.sub(r"\D", "", text)) if _COUNT.fullmatch(text) else 0
