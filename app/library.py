"""Reads the command line's files for Python callers. It is apart from `pricing`, which touches no files."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import fields
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Any, Literal

from app.bodies.validation import validate
from app.imports.book import BOOK_TABLES, book_draft
from app.imports.drafts import SheetOptions
from app.imports.folder import File
from app.imports.migration import migration_inputs
from app.imports.netting import BANK_TABLES, cva_draft, xva_draft
from app.imports.portfolios import Portfolio
from app.problems import Refusal
from app.schemas.requests import input_type
from pricing.checks import require_choice
from pricing.errors import InputError, Notice

Purpose = Literal["var", "capital", "migration", "book", "cva", "xva"]
_Source = str | PathLike[str] | bytes
_DRAFTS: dict[str, Any] = {"book": book_draft, "cva": cva_draft, "xva": xva_draft}


class SheetWarning(UserWarning):
    """This says how a table was read."""


def read_sheets(purpose: Purpose, *files: _Source, frame: str | None = None, **options: Any) -> Any:
    """Return the arguments of a pricing function from CSV files and workbooks, as the command `purpose` reads them.

    `files` are paths or bytes. The options are the command's flags and those of its --read, such as `quotes`, `rate`
    and `ignore`. With `frame`, the list of that name, such as "portfolio" or "options", is returned as a pandas frame.
    """
    require_choice(purpose, (*_DRAFTS, "var", "capital", "migration"))
    if not files or (purpose not in _DRAFTS and len(files) > 1):
        raise InputError(f"found {len(files)} files: send {'at least ' * (purpose in _DRAFTS)}one")
    options = {
        name: str(value) if isinstance(value, date) else value for name, value in options.items() if value is not None
    }
    try:
        inputs, notices = (_trades if purpose in _DRAFTS else _loans)(purpose, [_file(each) for each in files], options)
    except Refusal as refusal:
        lines = (
            each.message if each.pointer == "/files" else f"{each.pointer[1:]}: {each.message}"
            for each in refusal.errors
        )
        raise InputError("\n".join(lines), code=refusal.code) from None
    for notice in notices:
        warnings.warn(f"{notice.message} [{notice.code}]", SheetWarning, stacklevel=2)
    return inputs if frame is None else _frame(inputs, frame)


def _trades(purpose: str, files: list[File], options: dict[str, Any]) -> tuple[dict[str, Any], list[Notice]]:
    for table in BOOK_TABLES if purpose == "book" else BANK_TABLES:
        given = options.pop(table, [])
        files += [_file(each, table) for each in (given if isinstance(given, list | tuple) else [given])]
    start = options.pop("request", None)
    chosen = {
        name: options.pop(name) for name in ("counterparty", "netting_set") if name in options and purpose == "cva"
    }
    stated = {each.name: options.pop(each.name) for each in fields(SheetOptions) if each.name in options}
    stated["read"] = {name: str(value) for name, value in (stated.get("read", {}) | options).items()}
    draft = _DRAFTS[purpose](files, validate(input_type(SheetOptions), stated), start, **chosen)
    return draft.request, draft.warnings()


def _loans(purpose: str, files: list[File], options: dict[str, Any]) -> tuple[dict[str, Any], list[Notice]]:
    others = {name: _file(options.pop(name)) for name in ("matrix", "rating_curves", "rating_scale") if name in options}
    if purpose == "migration":
        matrix, rate = others.get("matrix", files[0]), options.pop("rate", None)
        portfolio, inputs = migration_inputs(files[0], matrix, others.get("rating_curves"), rate, options)
    else:
        portfolio, inputs = Portfolio(files[0], purpose, options, others.get("rating_scale")), {}
    return {"portfolio": portfolio.columns, **inputs}, portfolio.warnings


def _file(source: _Source, table: str | None = None) -> File:
    if isinstance(source, bytes):
        return File(table or "the file", source, table)
    return File(str(source), Path(source).read_bytes(), table)


def _frame(inputs: Mapping[str, Any], name: str) -> Any:
    """A list is looked for in the request, in its market and in each netting set, whose id its rows then have."""
    import pandas as pd  # type: ignore[import-untyped]

    if name == "portfolio" and name in inputs:
        return pd.DataFrame(inputs[name])
    sets: Iterable[Mapping[str, Any]] = inputs.get("netting_sets", ())
    lists = {
        key: value
        for owner in (inputs.get("netting_set", {}), inputs.get("market", {}), inputs)
        for key, value in owner.items()
        if isinstance(value, list)
    }
    for each in sets:
        for key in (key for key, value in each.items() if isinstance(value, list)):
            lists.setdefault(key, []).extend({"netting_set": each["id"], **trade} for trade in each[key])
    require_choice(name, tuple(lists))
    return pd.json_normalize(lists[name])
