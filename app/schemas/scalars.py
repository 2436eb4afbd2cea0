"""How dates, terms and calendars are read from JSON."""

from copy import deepcopy
from datetime import date
from typing import Annotated, Any, get_args

import pydantic
from pydantic import PlainValidator

from pricing.dates.calendars import CalendarName, Calendars, calendar_named
from pricing.dates.terms import MAX_YEARS, parse_date, parse_term
from pricing.errors import InputError, PricingError

STRICT = pydantic.ConfigDict(extra="forbid", strict=True, allow_inf_nan=False)
"""No unknown fields, no NaN, and no text or boolean in place of a number."""

_SCALARS = frozenset((str, float, int))


class WithJsonSchema(pydantic.WithJsonSchema):
    """Gives each field its own copy. Older Pydantic shares one, and writes every field's default into it."""

    def __get_pydantic_json_schema__(self, *arguments: Any) -> dict[str, Any]:
        return deepcopy(super().__get_pydantic_json_schema__(*arguments))


def _read_date(value: object) -> date:
    if not isinstance(value, str):
        raise ValueError('write a date as text, YYYY-MM-DD, such as "2031-06-20"')
    try:
        return parse_date(value)
    except PricingError as error:
        raise ValueError(error.message) from None


def _read_term(value: Any) -> str | float:
    if type(value) not in _SCALARS:
        raise ValueError('send a date ("2031-06-20"), a tenor ("5Y", "6M") or a number of years')
    try:
        parse_term(value)
    except PricingError as error:
        raise ValueError(error.message) from None
    return value  # type: ignore[no-any-return]


def _read_calendars(value: Any) -> Calendars:
    names = value if isinstance(value, list) else [value]
    try:
        if not names or not all(isinstance(name, str) for name in names):
            raise InputError('send a calendar\'s name, such as "TARGET", or a list of names to join')
        calendar_named(names)
    except PricingError as error:
        raise ValueError(error.message) from None
    return tuple(names)


_DATE_PATTERN = "[0-9]{4}-[0-9]{2}-[0-9]{2}"
_CALENDAR_SCHEMA = {"type": "string", "enum": list(get_args(CalendarName))}

Date = Annotated[date, PlainValidator(_read_date), WithJsonSchema({"type": "string", "format": "date"})]
Term = Annotated[
    str | float,
    PlainValidator(_read_term),
    WithJsonSchema(
        {
            "anyOf": [
                {"type": "string", "pattern": f"^({_DATE_PATTERN}|[0-9]{{1,5}}[DWMYdwmy])$"},
                {"type": "number", "minimum": -MAX_YEARS, "maximum": MAX_YEARS},
            ]
        }
    ),
]
Calendar = Annotated[
    Calendars,
    PlainValidator(_read_calendars),
    WithJsonSchema({"anyOf": [_CALENDAR_SCHEMA, {"type": "array", "items": _CALENDAR_SCHEMA, "minItems": 1}]}),
]
