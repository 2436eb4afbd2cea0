"""Turns a column of shares, such as default probabilities, into decimals, and notices when its unit is in doubt."""

import math
from collections.abc import Iterator, Mapping, Sequence
from statistics import median

from app.tables.cells import Cell, Unit, refuse_any
from app.tables.numbers import EXPONENTS, NumberCells, rescaled
from app.tables.sheets import Sheet

# A few values above 1 are strays, not the top of a column in per cent, if the others' median is this many times less.
_STRAY_RATIO = 30


def read_shares(
    sheet: Sheet, cells: NumberCells, values: dict[Cell, float], field: str
) -> tuple[dict[int, float], Unit]:
    """Return decimals by row, and their unit in the file: a cell's own, else the option's, else the header's."""
    option = sheet.layout.unit_options.get(field)
    stated = sheet.option(option or "")
    unit = stated or cells.column.phrase.unit
    bare = {cell: value for cell, value in values.items() if value and cell not in cells.units}
    remedy = f"send `{option}` (decimal, percent or basis_points)" if option else "put % in every cell"
    if not unit:
        require_units_alike(cells, bare, remedy)
    elif not stated and field != "default_probability" and max(bare.values(), default=2) <= 1:
        cells.refuse(bare, f", which looks like a decimal although the header says not: {remedy}")
    exponent, strays = EXPONENTS[unit or "decimal"], _strays(bare)
    shares = values | {cell: rescaled(value, exponent) for cell, value in bare.items()}
    doubtful = [] if stated else _like_the_marked(bare, [values[cell] for cell in cells.units], exponent)
    cause = f", which has no per cent sign or format, unlike other rows: write them alike, or {remedy}"
    cells.refuse(doubtful, cause)
    if strays and stated == "percent":
        cell = next(cell for cell in bare if cell not in strays)
        message = cells.fault(cell, f", which was read as {shares[cell]:.4%} but may be a decimal")
        sheet.warn("unit_assumed", f"{message}: write the whole column in one unit")
    refuse_any(_range_faults(cells, shares, strays, "" if unit or cells.units else remedy))
    return cells.spread(shares), unit or next(iter(cells.units.values()), "decimal")


def require_units_alike(cells: NumberCells, bare: Mapping[Cell, float], remedy: str) -> None:
    """Refuse texts with no unit in a column where others have one."""
    if marked := next((row for row, cell in cells.by_row.items() if cell in cells.units), None):
        cause = f", but row {marked} states its unit and this does not: write them alike, or {remedy}"
        cells.refuse((cell for cell in bare if isinstance(cell, str)), cause)


def _strays(bare: Mapping[Cell, float]) -> set[Cell]:
    """Return a minority of cells above 1, in a column whose other values look like decimals."""
    large = {cell for cell, value in bare.items() if value > 1}
    if not large or 2 * len(large) > len(bare):
        return set()
    usual = median(value for value in bare.values() if value <= 1)
    return large if min(bare[cell] for cell in large) > _STRAY_RATIO * usual else set()


def _like_the_marked(bare: Mapping[Cell, float], marked: Sequence[float], exponent: int) -> list[Cell]:
    """Return the cells with no unit, if they are nearer to those with one as decimals than in the header's unit."""
    marked = [value for value in marked if value > 0]
    if not marked or not bare or not all(0 < value <= 1 for value in bare.values()):
        return []
    distance = math.log10(median(bare.values())) - math.log10(median(marked))
    return list(bare) if abs(distance) < abs(distance + exponent) else []


def _range_faults(cells: NumberCells, shares: Mapping[Cell, float], strays: set[Cell], remedy: str) -> Iterator[str]:
    outside = {cell: value for cell, value in shares.items() if not 0 <= value <= 1}
    for cell, value in outside.items():
        hints = []
        if remedy and value > 1 and 2 * len(outside) <= len(shares):
            hints.append(f"write {value:g}% as {value / 100:g}")
        if remedy and value > 1 and cell not in strays:
            hints.append(f"if the whole column is in per cent, put % in its header, or {remedy}")
        yield cells.fault(cell, f", but it must be from 0 to 1, or 0% to 100%: {'; only '.join(hints)}".rstrip(": "))
