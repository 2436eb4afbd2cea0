"""Every field that a message advises exists where the message can appear."""

import ast
import json
import re
from functools import cache
from itertools import combinations
from pathlib import Path
from pkgutil import resolve_name
from typing import Literal, get_args, get_origin

import pytest

from app.operations import OPERATIONS
from app.problems import Refusal
from pricing.counterparty.currencies.markets import MultiCurrencyMarket
from pricing.counterparty.trades.terms import CapFloor, CrossCurrencySwap, Swaption
from pricing.fields import form_of, published_fields, shape_of
from tests.counterparty.builders import swap
from tests.counterparty.mixed_builders import cap, currency_swap, market, model

ROOT = Path(__file__).parents[2]
NAME = re.compile(r"\b[a-z][a-z0-9]*(?:_[a-z0-9]+)+\b")
MESSAGES = {"InputError", "CalibrationError", "LimitError", "Notice"}
PARTS = {"message", "remedy", "hint", "found"}


@cache
def names_in(form):
    """The fields, tags and choices that can be sent in a form, at any depth."""
    return {form.tag}.union(*({field.name, *names_of(field.hint)} for field in published_fields(form)))


def names_of(hint):
    shape = shape_of(hint)
    choices = [get_args(option) for option in shape.options if get_origin(option) is Literal]
    return set().union(*choices, *map(names_in, shape.forms), names_of(shape.item) if shape.item else ())


@cache
def source(module):
    path = ROOT / module.replace(".", "/")
    return (path / "__init__.py" if path.is_dir() else path.with_suffix(".py")).read_text()


@cache
def imports(module):
    """The core's modules that one imports, or names as implementing a protocol."""
    return set(re.findall(r'(?:^from |")(pricing\.[\w.]+)(?= import|:\w+")', source(module), re.M))


def advised_in(module):
    """The names in the sentences of a module's errors and warnings, and of the variables that hold their parts."""
    for node in ast.walk(ast.parse(source(module))) if re.search("|".join(MESSAGES), source(module)) else ():
        is_call = isinstance(node, ast.Call) and getattr(node.func, "id", "") in MESSAGES
        if is_call or (isinstance(node, ast.Assign) and getattr(node.targets[0], "id", "") in PARTS):
            for part in ast.walk(node):
                if isinstance(part, ast.Constant) and isinstance(part.value, str) and " " in part.value:
                    yield from NAME.findall(part.value)


def test_every_name_in_a_message_is_a_field_of_an_operation_that_can_give_it():
    known = {}
    for operation in OPERATIONS.values():
        function = resolve_name(operation.function)
        sent, returned = names_in(form_of(function)), names_of(function.__annotations__["return"])
        reached, waiting = set(), {operation.function.partition(":")[0]}
        while waiting:
            reached |= waiting
            waiting = set().union(*map(imports, waiting)) - reached
        for module in reached:
            known.setdefault(module, set()).update(sent, returned)
    assert len(known) > 100
    assert {module: unknown for module, names in known.items() if (unknown := set(advised_in(module)) - names)} == {}


MISTAKES = [
    {"start": "2026-06-30", "maturity": "2029-06-30"},
    {"start": "2026-06-18", "maturity": "2029-06-20"},
    {"start": "2025-06-18", "calendar": ["UK", "US"]},
    {"maturity": 3},
    {"calendar": "UK"},
    {"end_of_month": True},
    {"roll": "IMM"},
    {"spot_days": 1},
    {"float_type": "overnight"},
    {"float_index": "SOFR"},
    {"float_index": "EURIBOR3M"},
    {"frequency": "annual", "float_frequency": "annual", "day_count": "30/360", "float_day_count": "30/360"},
    {"payment_lag_days": 0, "fixing_days": 1},
    {"payment_lag_days": 2},
    {"observation_shift": True},
    {"float_spread_bp": 0.001, "black_volatility": 0.01, "shift": 0.01},
    {"notional_steps": [{"term": "1M", "notional": 1e6}]},
    {"notional_steps": [{"term": "0D", "notional": 1e6}]},
]


def with_terms(kind, trade, terms):
    """A trade with each term that it or one of its parts has."""
    own = {field.name: field for field in published_fields(form_of(kind))}
    parts = {
        key: with_terms(own[key].shape.forms[0].kind, part, terms)
        for key, part in trade.items()
        if isinstance(part, dict)
    }
    return {**trade, **parts, **{name: value for name, value in terms.items() if name in own}}


@pytest.mark.parametrize(
    ("name", "kind", "trade"),
    [
        ("caps", CapFloor, cap(maturity="3Y")),
        ("cross_currency_swaps", CrossCurrencySwap, currency_swap("3Y")),
        ("swaptions", Swaption, {"swap": swap("3Y", start="1Y"), "exercises": ["1Y"]}),
    ],
)
def test_a_trade_that_a_swap_stands_for_is_advised_in_its_own_fields(name, kind, trade):
    known, said = names_in(form_of(kind)) | names_in(form_of(MultiCurrencyMarket)) | {name}, set()
    for first, second in combinations([{}, *MISTAKES], 2):
        body = {"market": market(), "trades": {name: [with_terms(kind, trade, first | second)]}, "model": model()}
        try:
            reply = json.loads(OPERATIONS["trades"].answer(json.dumps(body).encode()))
            said |= {warning["message"] for warning in reply["diagnostics"]["warnings"]}
        except Refusal as refusal:
            said |= {f"{error.pointer}: {error.message}" for error in refusal.problem().errors}
    assert len(said) > 10
    assert [message for message in said if set(NAME.findall(message)) - known] == []
