"""Groups a bank's trades into netting sets, and gives each set its row of the agreements."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from typing import NamedTuple

from app.imports.curves import QUALIFIER_HEADERS
from app.imports.derivatives import DERIVATIVES, PARTY_HEADERS
from app.imports.drafts import Document
from app.imports.folder import Folder, TableKind, refusal
from app.imports.places import Row
from app.imports.trades import Trade, add_currency
from app.imports.unread import refuse_unread
from app.tables.cells import folded, listed, near_twins, quoted
from app.tables.documents import Documents
from app.tables.fields import columns_of, layout_of, plain_columns
from pricing.counterparty.bank.terms import BankNettingSet, Counterparty

CAPITAL_TERMS = ("illiquid", "disputed", "effective_maturity")

_COLUMNS = {
    **{
        "initial_margin_threshold" if name == "threshold" else name: f for name, f in columns_of(BankNettingSet).items()
    },
    **{name: replace(field, path=("party", *field.path)) for name, field in columns_of(Counterparty).items()},
    **plain_columns("netting_set", "tier", "clause", "currency", has_csa="flag", threshold="money"),
}
del _COLUMNS["id"]
_HEADERS = {
    "has_csa": "csa, collateralised, collateralized, margined",
    "counterparty_threshold": "cpty threshold, their threshold",
    "own_threshold": "our threshold",
    "minimum_transfer_amount": "mta, minimum transfer",
    "independent_amount": "ia",
    "margin_period_days": "margin period calendar days, mpor calendar days",
    "margin_period_business_days": "mpor business days",
    "balance": "collateral balance, collateral held",
    "confidence": "im confidence",
    "initial_margin_threshold": "im threshold",
    "counterparty": PARTY_HEADERS["counterparty"],
    "netting_set": f"{PARTY_HEADERS['netting_set']}, counterparty, {PARTY_HEADERS['counterparty']}",
    **QUALIFIER_HEADERS,
}
AGREEMENTS = TableKind(
    layout_of("agreement", _COLUMNS, _HEADERS, "netting_set"),
    tuple(_COLUMNS.keys() - {*PARTY_HEADERS, *QUALIFIER_HEADERS, "confidence", "balance"}),
    "csa csas netting counterparties",
)


class TradeSet(NamedTuple):
    """These trades are netted. `rows` are all that the agreements say of their counterparty."""

    id: str
    counterparty: str | None
    trades: list[Trade]
    agreement: Row | None
    rows: list[Row]


def netting_sets(folder: Folder, today: date | None) -> list[TradeSet]:
    """A counterparty's trades are one set unless they name theirs, and then all must."""
    groups, agreements, by_label = _groups(DERIVATIVES.read(folder, today)), _agreements(folder), defaultdict(list)
    for row in agreements:
        for label in sorted(PARTY_HEADERS.keys() & row.cells.keys()):
            by_label[label, folded(row.cells[label])].append(row)
    of_party, of_name, sets = Counter(party for party, _ in groups), Counter(name for _, name in groups), []
    for (party, name), trades in groups.items():
        if (party is None and len(of_party) > 1) or (name is None and of_party[party] > 1):
            missing = "netting set" if party or len(of_party) == 1 else "counterparty"
            raise refusal(f"{trades[0].place(())}: the trade has no {missing}, though others have: fill it in")
        own = by_label["counterparty", folded(party or "")]
        named = by_label["netting_set", folded(name or "")]
        named = [row for row in named if not party or folded(row.cells.get("counterparty", party)) == folded(party)]
        rows = named or [row for row in own if _is_for_a_set(row) and not (name and "netting_set" in row.cells)]
        if len(rows) > 1 or (rows and not named and of_party[party] > 1):
            raise refusal(
                f"{rows[-1].place(())}: this may be for one of several netting sets: name each in both tables"
            )
        label = f"{party} {name}" if name and of_name[name] > 1 else name or party or "the trades"
        party = party or (rows and rows[0].cells.get("counterparty")) or name
        own = by_label["counterparty", folded(party or "")]
        sets.append(TradeSet(label, party, trades, rows[0] if rows else None, own + rows))
    used, bare = {id(each.agreement) for each in sets}, [each.id for each in sets if not each.agreement]
    if bare and (spare := [row for row in agreements if _is_for_a_set(row) and id(row) not in used]):
        remedy = "spell them alike, or add a row for each set that has no CSA"
        raise refusal(f"{spare[0].place(())}: no trade is under this agreement, and {listed(bare)} has none: {remedy}")
    return sets


def party_terms(rows: Sequence[Row]) -> Document:
    """Return what a counterparty's rows say of it, such as its sector."""
    terms: Document = {}
    for row in rows:
        for field, value in row.cells.get("party", {}).items():
            if terms.setdefault(field, value) != value:
                raise refusal(f"{row.place(['party', field])}: the counterparty has {terms[field]} in another row")
    return terms


def _groups(trades: Sequence[Trade]) -> dict[tuple[str | None, str | None], list[Trade]]:
    """Group by counterparty and netting set. Two labels that may be one are refused, as they would part the trades."""
    for label in PARTY_HEADERS:
        first = {trade.labels[label]: trade for trade in reversed(trades) if label in trade.labels}
        if twins := near_twins(reversed(first)):
            places = [f"{first[twin].place(())} has {quoted(twin)}" for twin in twins]
            raise refusal(f"{' and '.join(places)} as the {label.replace('_', ' ')}: spell it one way")
    groups = defaultdict(list)
    for trade in trades:
        groups[trade.labels.get("counterparty"), trade.labels.get("netting_set")].append(trade)
    return groups


def _is_for_a_set(row: Row) -> bool:
    return not row.cells.keys().isdisjoint(("netting_set", "csa", "has_csa", *CAPITAL_TERMS))


def _agreements(folder: Folder) -> list[Row]:
    """Return the rows, each with a `csa` if it has one. A plain threshold is that of both sides."""
    rows = []
    for source in folder.tables("agreements"):
        with source.reading():
            chosen = folder.open(source).chosen
            if chosen.get("netting_set") == chosen.get("counterparty"):  # the column only stood in, to find the header
                chosen.pop("netting_set", None)
            table = Documents(folder.records(source), _COLUMNS)
            refuse_unread(table.records, "mpor mta im vm haircut lag way")
            for number, stated in table.currencies().items():
                add_currency(table.by_row[number], stated, number)
        rows += source.rows_of(table)
    for cells, place in rows:
        both = {f"{side}_threshold": cells["threshold"] for side in ("counterparty", "own") if "threshold" in cells}
        csa = both | cells.pop("csa", {})
        if cells.get("has_csa") is False and any(csa.values()):
            raise refusal(f"{place(['has_csa'])}: the set has no CSA, but has its terms: clear them, or write yes")
        if cells.keys().isdisjoint(PARTY_HEADERS):
            raise refusal(f"{place(())}: give the row its Netting set or its Counterparty")
        cells.update({"csa": csa} if cells.get("has_csa", csa) else {})
    return rows
