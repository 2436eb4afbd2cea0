"""Puts the request for a bank's XVA, or for one netting set's CVA, together from tables."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from app.imports.curves import CurveKey
from app.imports.dated import CURRENCY_HEADERS
from app.imports.derivatives import AGREEMENT_COLUMNS, AGREEMENTS, DERIVATIVES
from app.imports.drafts import Document, Draft, SheetOptions
from app.imports.folder import File, TableKind, refusal
from app.imports.places import Place
from app.imports.quotes import QUOTES, Quotes
from app.imports.rates import RATES, RateTables, currencies_table
from app.imports.trades import Trade, refuse_unread, require_one_spelling
from app.tables.cells import currency_of, folded, listed, quoted
from app.tables.documents import Documents
from app.tables.fields import columns_of, layout_of, plain_columns, record_lists
from pricing.counterparty.cva_inputs import CvaMarket, CvaModel
from pricing.numerics import Checkpoint, never_stop

_MODEL = {n: f for n, f in columns_of(record_lists(CvaModel)["currencies"]).items() if n not in ("currency", "type")}
_CURRENCIES, _FX_COLUMNS = currencies_table(_MODEL | plain_columns(fx_spot_date="date"))
_FIXINGS = columns_of(record_lists(CvaMarket)["fixings"]) | plain_columns(currency="text")
_FIXING_HEADERS = {"date": "fixing date", "rate": "fixing, value", "currency": CURRENCY_HEADERS}
_CAPITAL_TERMS = ("illiquid", "disputed", "effective_maturity")
BANK_TABLES = {
    "trades": DERIVATIVES.kind,
    "quotes": QUOTES,
    "agreements": AGREEMENTS,
    "fixings": TableKind(layout_of("fixing", _FIXINGS, _FIXING_HEADERS, "date", "rate"), ("index",)),
    "rates": RATES,
    "currencies": _CURRENCIES,
}


class _Agreement(NamedTuple):
    """This is a row of the agreements: the netting set's `terms`, and all its `cells`."""

    terms: Document
    cells: Document
    place: Place


class _Set(NamedTuple):
    id: str
    counterparty: str | None
    trades: list[Trade]
    agreement: _Agreement | None


def xva_draft(
    files: Sequence[File], options: SheetOptions, start: Mapping[str, Any] | None, checkpoint: Checkpoint = never_stop
) -> Draft:
    """Return the request of the `xva` operation."""
    draft = Draft(files, BANK_TABLES, options, start, checkpoint)
    agreements = list(_agreements(draft))
    sets = _netting_sets(draft, agreements)
    if nameless := next((each for each in sets if not each.counterparty), None):
        raise refusal(f"{nameless.trades[0].place(())}: the trade has no counterparty: add a column Counterparty")
    parties = {str(each.counterparty): each for each in sets}
    quotes, day = _market(draft, sets, {*parties})
    for each in sets:
        netting_set, at = draft.entry("/netting_sets", each.id)
        netting_set["counterparty"] = each.counterparty
        _fill_set(draft, netting_set, at, each)
    rows = defaultdict(list)
    for agreement in agreements:
        rows[agreement.cells.get("counterparty")].append(agreement)
    for name, each in parties.items():
        party, at = draft.entry("/counterparties", name)
        own = rows[name] or ([each.agreement] if each.agreement else [])
        draft.places.add(at, own[0].place if own else f"counterparty {quoted(name)}")
        party |= _party_terms(own)
        if curve := quotes.find(CurveKey.of(name, _qualifiers(each)), day, each.trades[0].place(())):
            party["credit_curve"] = curve.credit_curve(draft, f"{at}/credit_curve")
        elif "credit_curve" not in party:
            raise refusal(f"{each.trades[0].place(())}: {quoted(name)} has no curve: add it to the `quotes`")
    return draft


def cva_draft(
    files: Sequence[File],
    options: SheetOptions,
    start: Mapping[str, Any] | None,
    counterparty: str | None = None,
    netting_set: str | None = None,
) -> Draft:
    """Return the request of the `cva` operation, for the one netting set that the tables and the names leave."""
    draft = Draft(files, BANK_TABLES, options, start, never_stop)
    sets = _netting_sets(draft, list(_agreements(draft)))
    if netting_set:
        sets = [each for each in sets if each.id == _one_of([s.id for s in sets], netting_set, "netting_set")]
    if sets[0].counterparty:
        counterparty = _one_of([str(each.counterparty) for each in sets], counterparty, "counterparty")
        sets = [each for each in sets if each.counterparty == counterparty]
    _one_of([each.id for each in sets], None, "netting_set")
    quotes, day = _market(draft, sets, {counterparty} if counterparty else None)
    _fill_set(draft, draft.part("/netting_set"), "/netting_set", sets[0])
    for field in _CAPITAL_TERMS:  # on this route they are terms of capital
        if (value := draft.part("/netting_set").pop(field, None)) is not None and "capital" in draft.request:
            draft.part("/capital")[field] = value
    names = [name for sheet in quotes.sheets for name in sheet.rows if name != options.own]
    market, name = draft.part("/market"), counterparty or (names and _one_of(names, None, "counterparty"))
    if name and (curve := quotes.find(CurveKey.of(name, _qualifiers(sets[0])), day, "the counterparty")):
        market["counterparty"] = curve.credit_curve(draft, "/market/counterparty")
    elif "counterparty" not in market or any(sheet.source.file.table for sheet in quotes.sheets):
        raise refusal(f"{quoted(name or 'the counterparty')} has no curve: add it to the `quotes`, or to a `request`")
    return draft


def _party_terms(rows: Sequence[_Agreement]) -> Document:
    """Return what a counterparty's rows say of it, such as its sector."""
    terms: Document = {}
    for row in rows:
        for field, value in row.cells.get("party", {}).items():
            if terms.setdefault(field, value) != value:
                raise refusal(f"{row.place(['party', field])}: the counterparty has {terms[field]} in another row")
    return terms


def _one_of(names: Collection[str], wanted: str | None, option: str) -> str:
    names = dict.fromkeys(names)
    if wanted in names or (wanted is None and len(names) == 1):
        return wanted or next(iter(names))
    noun = option.replace("_", " ")
    found = f"no {noun} is called {quoted(wanted)}" if wanted else f"the tables have more than one {noun}"
    raise refusal(f"{found}: send `{option}` as one of {', '.join([*names][:20])}; xva prices them all")


def _qualifiers(netting_set: _Set) -> Document:
    """An agreement's currency is that of its amounts, which says nothing of the counterparty's curve."""
    cells = netting_set.agreement.cells if netting_set.agreement else {}
    return {field: cells[field] for field in ("tier", "clause") if field in cells}


def _agreements(draft: Draft) -> Iterator[_Agreement]:
    for source in draft.folder.tables("agreements"):
        with source.reading():
            chosen = draft.folder.open(source).chosen
            if chosen.get("netting_set") == chosen.get("counterparty"):  # the column only stood in, to find the header
                chosen.pop("netting_set", None)
            table = Documents(draft.folder.records(source), AGREEMENT_COLUMNS)
            refuse_unread(table.records, "mpor mta im vm haircut lag way")
        for row, cells in table.by_row.items():
            place = source.place(table, row)
            terms = {name: value for name, value in cells.items() if name in ("csa", *_CAPITAL_TERMS)}
            if "threshold" in cells:
                terms["csa"] = dict.fromkeys(
                    ("counterparty_threshold", "own_threshold"), cells["threshold"]
                ) | terms.get("csa", {})
            if cells.get("has_csa") is False and any(terms.pop("csa", {}).values()):
                raise refusal(f"{place(['has_csa'])}: the set has no CSA, but has its terms: clear them, or write yes")
            if not (cells.get("netting_set") or cells.get("counterparty")):
                raise refusal(f"{place(())}: give the row its Netting set or its Counterparty")
            yield _Agreement(({"csa": {}} if cells.get("has_csa") else {}) | terms, cells, place)


def _netting_sets(draft: Draft, agreements: Sequence[_Agreement]) -> list[_Set]:
    """Group the trades. A counterparty's trades are one set unless they name theirs, and then all must."""
    trades, groups = DERIVATIVES.read(draft.folder), defaultdict[tuple[Any, Any], list[Trade]](list)
    for label in DERIVATIVES.labels:
        require_one_spelling(trades, label)
    for trade in trades:
        groups[trade.labels.get("counterparty"), trade.labels.get("netting_set")].append(trade)
    by_party, by_name = defaultdict(list), defaultdict(list)
    for party, name in groups:
        by_party[party].append(name)
        by_name[name].append(party)
    by_key: dict[tuple[str, str], _Agreement] = {}
    for row in agreements:
        if row.terms or "netting_set" in row.cells:
            key = folded(row.cells.get("counterparty", "")), folded(row.cells.get("netting_set", ""))
            if by_key.setdefault(key, row) is not row:
                raise refusal(f"{row.place(())}: {by_key[key].place(())} is for the same netting set: keep one")
    by_set_name = {name: row for (_, name), row in by_key.items() if name}
    sets = []
    for (party, name), own in groups.items():
        if (party is None and len(by_party) > 1) or (name is None and len(by_party[party]) > 1):
            missing = "netting set" if party or len(by_party) == 1 else "counterparty"
            raise refusal(f"{own[0].place(())}: the trade has no {missing}, though others have: fill it in")
        keys = [(folded(party or ""), folded(name or "")), ("", folded(name or ""))]
        agreement = next(filter(None, map(by_key.get, keys)), None) if party else by_set_name.get(keys[1][1])
        if party and not agreement:
            rows = [row for (other, label), row in by_key.items() if other == keys[0][0] and not (label and name)]
            if rows and max(len(rows), len(by_party[party])) > 1:
                raise refusal(
                    f"{rows[0].place(())}: {quoted(party)} has several netting sets: name each in both tables"
                )
            agreement = rows[0] if rows else None
        label = f"{party} {name}" if name and len(by_name[name]) > 1 else name or party or "the trades"
        sets.append(_Set(label, party or (agreement and agreement.cells.get("counterparty")) or name, own, agreement))
    used = {id(each.agreement) for each in sets}
    if (spare := [row for row in by_key.values() if id(row) not in used]) and (
        bare := [s.id for s in sets if not s.agreement]
    ):
        remedy = "spell them alike, or add a row for each set that has no CSA"
        raise refusal(f"{spare[0].place(())}: no trade is under this agreement, and {listed(bare)} has none: {remedy}")
    return sets


def _fill_set(draft: Draft, netting_set: Document, pointer: str, source: _Set) -> None:
    draft.places.add(pointer, source.agreement.place if source.agreement else f"netting set {quoted(source.id)}")
    if agreement := source.agreement:
        netting_set |= agreement.terms
        home, own = draft.part("/market").get("currency"), agreement.cells.get("currency")
        if own and home and currency_of(own) != home and "csa" in agreement.terms:
            raise refusal(f"{agreement.place(['currency'])}: a CSA's amounts must be in {home}: convert them")
    for product in DERIVATIVES.products:
        records = ((trade.record, trade.place) for trade in source.trades if trade.product == product)
        draft.add_list(netting_set, f"{pointer}/{product}", records)
    if at_par := [
        t for t in source.trades if t.product == "swaps" and t.record.keys().isdisjoint(("fixed_rate", "basis_leg"))
    ]:
        message = f"{len(at_par):,} swaps have no fixed rate and were priced at par"
        draft.warn("priced_at_par", f"{at_par[0].place(())} first: {message}")


def _market(draft: Draft, sets: Sequence[_Set], names: set[str] | None) -> tuple[Quotes, str | None]:
    """Fill in the market and the model. Return the quotes of the counterparties, and their day."""
    options, rates = draft.options, RateTables(draft, _FX_COLUMNS)
    quotes = Quotes(draft, "quotes", names and names | {*filter(None, [options.own])})
    quotes.require_day(day := draft.valuation_day(quotes.dates))
    rates.fill("/market", day, _currencies([trade for each in sets for trade in each.trades]), with_forwards=True)
    home, foreign = draft.part("/market").get("currency"), draft.given("/market/currencies", "currency")
    for label, (row, source, number) in rates.currency_rows(day).items():
        code = label.replace(home or "", "") or home
        if (terms := {name: row[name] for name in _MODEL if name in row}) and (code == home or code in foreign):
            model, at = (
                (draft.part("/model"), "/model")
                if code == home
                else draft.entry("/model/currencies", str(code), "currency")
            )
            model |= terms
            for name in terms:
                draft.places.add(f"{at}/{name}", f"{source}: row {number}, {name}")
    for name in ("volatility", "mean_reversion"):
        draft.put(f"/model/{name}", getattr(options, name), f"`{name}`")
    for source in draft.folder.tables("fixings"):
        table = draft.folder.documents(source, _FIXINGS)
        for number, row in table.by_row.items():
            code = currency_of(row.pop("currency", home or ""))
            if code == (home or code) or code in foreign:
                market, at = (
                    draft.entry("/market/currencies", code, "currency")
                    if code in foreign
                    else (draft.part("/market"), "/market")
                )
                market["fixings"] = fixings = market.get("fixings") or []
                draft.places.add(f"{at}/fixings/{len(fixings)}", source.place(table, number))
                fixings.append(row)
    if options.own:
        if not (curve := quotes.find(CurveKey(options.own), day, "`own`")):
            raise refusal(f"`own`: {quoted(options.own)} has no curve: add it to the `quotes`")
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
    for holder, _ in holders:
        holder |= {"currency": currency_of(holder["currency"])} if "currency" in holder else {}
    used = {holder["currency"] for holder, _ in holders if "currency" in holder}
    if len(used) > 1 and (blank := next((trade for holder, trade in holders if "currency" not in holder), None)):
        raise refusal(
            f"{blank.place(())}: the trade has no currency, and others are in {listed(sorted(used))}: fill it in"
        )
    return used
