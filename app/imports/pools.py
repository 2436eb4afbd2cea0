"""Reads the members of a book's indices and bespoke pools, and the correlations of their tranches and baskets."""

from collections.abc import Collection

from app.imports.curves import QUALIFIER_HEADERS
from app.imports.dated import DATE_HEADERS, rows_on
from app.imports.drafts import Document, Draft
from app.imports.folder import TableKind
from app.imports.places import Row
from app.imports.quotes import NAME_HEADERS
from app.tables.cells import folded
from app.tables.fields import layout_of, plain_columns

_MEMBERS = plain_columns(index="text", name="text", date="date", notional="number", defaulted="flag", recovery="number")
_MEMBERS |= plain_columns(tier="text", currency="text", clause="text")
_MEMBER_HEADERS = {
    "index": "index name, pool, basket",
    "name": f"member, constituent, {NAME_HEADERS.replace('index name, ', '')}",
    "date": DATE_HEADERS,
    "notional": "weight",
    "recovery": "recovery rate, final price, auction recovery",
    **QUALIFIER_HEADERS,
}
_CORRELATIONS = plain_columns(index="text", date="date", detachment="number", correlation="number")
_CORRELATION_HEADERS = {
    "index": "name, pool",
    "date": DATE_HEADERS,
    "detachment": "detach",
    "correlation": "base correlation",
}
POOL_TABLES = {
    "members": TableKind(layout_of("member", _MEMBERS, _MEMBER_HEADERS, "index", "name"), titles="constituents"),
    "correlations": TableKind(layout_of("correlation", _CORRELATIONS, _CORRELATION_HEADERS, "index", "correlation")),
}


class PoolTables:
    """Holds the tables of members and correlations. A previous market that has none of its own takes today's."""

    def __init__(self, draft: Draft) -> None:
        self._draft = draft
        self._tables = {
            table: (source, draft.folder.rows(source, columns))
            for name, columns in (("members", _MEMBERS), ("correlations", _CORRELATIONS))
            for table in (name, f"previous_{name}")
            if (source := draft.folder.one(table))
        }
        rows = [row.cells for name, (_, own) in self._tables.items() if "members" in name for row in own]
        self.indices, self.members = {folded(row["index"]) for row in rows}, {row["name"] for row in rows}

    def rows(self, table: str, pointer: str, day: str | None, names: Collection[str]) -> list[Row]:
        """Return the rows of the index at `pointer`, which goes by any of the `names`."""
        previous = self._tables.get(f"previous_{table}") if pointer.startswith("/previous") else None
        found, wanted = previous or self._tables.get(table), set(map(folded, names))
        return [row for row in rows_on(day, *found) if folded(row.cells["index"]) in wanted] if found else []

    def add_model(self, index: Document, pointer: str, day: str | None, names: Collection[str]) -> None:
        """One correlation with no detachment is a Gaussian copula's. Otherwise they are base correlations."""
        if not (rows := self.rows("correlations", pointer, day, names)):
            return
        self._draft.places.add(f"{pointer}/model/copula", rows[0].place)
        if len(rows) == 1 and "detachment" not in rows[0].cells:
            copula = {"type": "gaussian", "correlation": rows[0].cells["correlation"]}
        else:
            copula = {"type": "base_correlation"}
            points = (({name: row.get(name) for name in ("detachment", "correlation")}, place) for row, place in rows)
            self._draft.add_list(copula, f"{pointer}/model/copula/points", points)
        index["model"] = {**(index.get("model") or {}), "copula": copula}
