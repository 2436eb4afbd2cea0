"""Puts the request for a bank's XVA, or for one netting set's CVA, together from tables."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

from app.imports.agreements import AGREEMENTS, CAPITAL_TERMS, TradeSet, netting_sets, party_terms
from app.imports.curves import CurveKey, QuotedCurve
from app.imports.dated import CURRENCY_HEADERS
from app.imports.derivatives import DERIVATIVES
from app.imports.drafts import Document, Draft, SheetOptions
from app.imports.folder import File, TableKind, refusal
from app.imports.quotes import QUOTES, Quotes
from app.imports.rates import RATES, RateTables, currencies_table
from app.imports.trades import Trade
from app.tables.cells import listed, quoted
from app.tables.fields import columns_of, layout_of, plain_columns, record_lists
from pricing.counterparty.cva_inputs import CvaMarket, CvaModel
from pricing.numerics import Checkpoint, never_stop

_MODEL = {n: f for n, f in columns_of(record_lists(CvaModel)["currencies"]).items() if n not in ("currency", "type")}
_CURRENCIES, _FX_COLUMNS = currencies_table(_MODEL | plain_columns(fx_spot_date="date"))
_FIXINGS = columns_of(record_lists(CvaMarket)["fixings"]) | plain_columns(currency="text")
_FIXING_HEADERS = {"date": "fixing date", "rate": "fixing, value", "currency": CURRENCY_HEADERS}
BANK_TABLES = {
    "trades": DERIVATIVES.kind,
    "quotes": QUOTES,
    "agreements": AGREEMENTS,
    "fixings": TableKind(layout_of("fixing", _FIXINGS, _FIXING_HEADERS, "date", "rate"), ("index",)),
    "rates": RATES,
    "currencies": _CURRENCIES,
}


def xva_draft(
    files: Sequence[File], options: SheetOptions, start: Mapping[str, Any] | None, checkpoint: Checkpoint = never_stop
) -> Draft:
    """Return the request of the `xva` operation. The sets of a counterparty with no curve will fail alone."""
    with Draft(files, BANK_TABLES, options, start, checkpoint) as draft:
        _fill_bank(draft)
    return draft


def _fill_bank(draft: Draft) -> None:
    sets = netting_sets(draft.folder, draft.options.valuation_date)
    if nameless := next((each for each in sets if not each.counterparty), None):
        raise refusal(f"{nameless.trades[0].place(())}: the trade has no counterparty: add a column Counterparty")
    parties = {str(each.counterparty): each for each in sets}
    (quotes, day), given = _market(draft, sets, {*parties}), draft.given("/counterparties")
    for each in sets:
        netting_set, at = draft.entry("/netting_sets", each.id)
        netting_set["counterparty"] = each.counterparty
        _fill_set(draft, netting_set, at, each)
        draft.places.add(f"{at}/counterparty", each.trades[0].place(()))
    for name, each in parties.items():
        if (curve := _curve(quotes, day, name, each)) or name in given:
            party, at = draft.entry("/counterparties", name)
            draft.places.add(at, each.rows[0].place if each.rows else f"counterparty {quoted(name)}")
            party |= party_terms(each.rows)
            party |= {"credit_curve": curve.credit_curve(draft, f"{at}/credit_curve")} if curve else {}
    if not draft.given("/counterparties"):
        raise refusal(f"no counterparty, such as {listed([*parties][:1])}, has a curve: add it to the `quotes`")


def cva_draft(
    files: Sequence[File],
    options: SheetOptions,
    start: Mapping[str, Any] | None,
    counterparty: str | None = None,
    netting_set: str | None = None,
) -> Draft:
    """Return the request of the `cva` operation, for the one netting set that the tables and the names leave."""
    with Draft(files, BANK_TABLES, options, start, never_stop) as draft:
        _fill_one_set(draft, counterparty, netting_set)
    return draft


def _fill_one_set(draft: Draft, counterparty: str | None, netting_set: str | None) -> None:
    sets = netting_sets(draft.folder, draft.options.valuation_date)
    if netting_set:
        _one_of([each.id for each in sets], netting_set, "netting_set")
        sets = [each for each in sets if each.id == netting_set]
    if sets[0].counterparty:
        counterparty = _one_of([str(each.counterparty) for each in sets], counterparty, "counterparty")
        sets = [each for each in sets if each.counterparty == counterparty]
    _one_of([each.id for each in sets], None, "netting_set")
    quotes, day = _market(draft, sets, {counterparty} if counterparty else None)
    _fill_set(draft, draft.part("/netting_set"), "/netting_set", sets[0])
    terms = {name: draft.part("/netting_set").pop(name) for name in CAPITAL_TERMS if name in draft.part("/netting_set")}
    if draft.request.get("capital") is not None:  # on this route they are terms of capital
        draft.part("/capital").update(terms)
    names = [name for sheet in quotes.sheets for name in sheet.rows if name != draft.options.own]
    market, name = draft.part("/market"), counterparty or (names and _one_of(names, None, "counterparty"))
    if name and (curve := _curve(quotes, day, name, sets[0])):
        market["counterparty"] = curve.credit_curve(draft, "/market/counterparty")
    elif "counterparty" not in market or any(sheet.source.file.table for sheet in quotes.sheets):
        raise refusal(f"{quoted(name or 'the counterparty')} has no curve: add it to the `quotes`, or to a `request`")


def _one_of(names: Collection[str], wanted: str | None, option: str) -> str:
    names = dict.fromkeys(names)
    if wanted in names or (wanted is None and len(names) == 1):
        return wanted or next(iter(names))
    noun = option.replace("_", " ")
    found = f"no {noun} is called {quoted(wanted)}" if wanted else f"the tables have more than one {noun}"
    raise refusal(f"{found}: send `{option}` as one of {', '.join([*names][:20])}; xva prices them all")


def _curve(quotes: Quotes, day: str | None, name: str, trades: TradeSet) -> QuotedCurve | None:
    """An agreement's currency is that of its amounts, which says nothing of the counterparty's curve."""
    labels: Document = {
        field: row.cells[field] for row in trades.rows for field in ("tier", "clause") if field in row.cells
    }
    return quotes.find(CurveKey.of(name, labels), day, trades.trades[0].place(()))


def _fill_set(draft: Draft, netting_set: Document, pointer: str, source: TradeSet) -> None:
    draft.places.add(pointer, source.agreement.place if source.agreement else f"netting set {quoted(source.id)}")
    if source.agreement:
        (cells, place), home = source.agreement, draft.part("/market").get("currency")
        netting_set |= {name: cells[name] for name in ("csa", *CAPITAL_TERMS) if name in cells}
        if home and cells.get("currency", home) != home and "csa" in cells:
            raise refusal(f"{place(['currency'])}: a CSA's amounts must be in {home}: convert them")
    for product in DERIVATIVES.products:
        records = ((trade.record, trade.place) for trade in source.trades if trade.product == product)
        draft.add_list(netting_set, f"{pointer}/{product}", records)
    for swap in (trade for trade in source.trades if trade.product == "swaps"):
        if swap.record.keys().isdisjoint(("fixed_rate", "basis_leg")):
            raise refusal(f"{swap.place(())}: a booked swap has its rate: give it in a column Fixed rate")


def _market(draft: Draft, sets: Sequence[TradeSet], names: set[str] | None) -> tuple[Quotes, str | None]:
    """Fill in the market and the model. Return the quotes of the counterparties, and their day."""
    own, rates = draft.options.own, RateTables(draft, _FX_COLUMNS, with_forwards=True)
    quotes = Quotes(draft, "quotes", names and names | {*filter(None, [own])})
    quotes.require_day(day := draft.valuation_day(quotes.dates))
    used = _currencies([trade for each in sets for trade in each.trades])
    home = rates.settle_currency(used, day)
    rates.fill("/market", day, used)
    known = {home, *draft.given("/market/currencies", "currency")}
    for label, (cells, place) in rates.currency_rows(day).items():
        if (code := label.replace(home or "", "") or home) in known and not cells.keys().isdisjoint(_MODEL):
            model, at = draft.in_currency("/model", code)
            for name in sorted(cells.keys() & _MODEL.keys()):
                model[name] = cells[name]
                draft.places.add(f"{at}/{name}", place([name]))
    for name in ("volatility", "mean_reversion"):
        draft.put(f"/model/{name}", getattr(draft.options, name), f"`{name}`")
    for source in draft.folder.tables("fixings"):
        for cells, place in draft.folder.rows(source, _FIXINGS):
            if (code := cells.pop("currency", home)) in known or not home:
                market, at = draft.in_currency("/market", home and code)
                market["fixings"] = fixings = market.get("fixings") or []
                draft.places.add(f"{at}/fixings/{len(fixings)}", place)
                fixings.append(cells)
    if own:
        if not (curve := quotes.find(CurveKey(own), day, "`own`")):
            raise refusal(f"`own`: {quoted(own)} has no curve: add it to the `quotes`")
        draft.part("/market")["own"] = curve.credit_curve(draft, "/market/own")
    return quotes, day


def _currencies(trades: Sequence[Trade]) -> set[str]:
    """Give each trade the currency that its row states, and return all. Beside several, none may be left open."""
    holders = []
    for trade in trades:
        record = trade.record.get("swap", trade.record)
        legs = [record[leg] for leg in ("receive", "pay") if leg in record]
        record |= {"currency": trade.labels["currency"]} if "currency" in trade.labels and not legs else {}
        holders += [(holder, trade) for holder in legs or [record]]
    used = sorted({holder["currency"] for holder, _ in holders if "currency" in holder})
    if len(used) > 1 and (blank := next((trade for holder, trade in holders if "currency" not in holder), None)):
        raise refusal(f"{blank.place(())}: the trade has no currency, and others are in {listed(used)}: fill it in")
    return set(used)
