"""A sheet of links along which defaults spread."""

from app.tables.fields import fields_of
from app.tables.layouts import Layout, Reading
from app.tables.loans.layout import LOANS
from app.tables.records import Records
from app.tables.sheets import Sheet

_LINKS = Layout(
    noun="link",
    names={
        "primary": ("primary",),
        "secondary": ("secondary",),
        "default_probability": LOANS.names["default_probability"],
    },
    usual="Primary, Secondary and PD",
    required=("primary", "secondary", "default_probability"),
    labels=("primary", "secondary"),
)


def read_links(content: bytes) -> Records:
    """The `contagion` of a VaR request."""
    return Records(Sheet(content, Reading(layout=_LINKS)), fields_of("var", "contagion"))
