"""Gives each union in the OpenAPI document a component of its own.

Pydantic writes a union out wherever it is used, and generators for Java and C# then make a class for every use, some of
which do not compile. Only the document changes: what is sent and received stays the same.
"""

from typing import Any

Schema = dict[str, Any]

_PREFIX = "#/components/schemas/"
_NULL = {"type": "null"}
_TERM = 'A date ("2031-06-20"), a tenor ("5Y") or a number of years.'
_TAGGED_UNIONS = {
    "FlatRate": "DiscountCurve",
    "FlatHazard": "CreditCurve",
    "BuiltSvensson": "BuiltDiscountCurve",
    "FixedBond": "Bond",
    "HazardModel": "BondModel",
    "Merton": "FirmModel",
    "BaseCorrelation": "TrancheDependence",
    "CommonIntensity": "BasketDependence",
    "GaussianCopula": "Copula",
}
"""A union is named after the first of these members that it has."""


def name_unions(schemas: dict[str, Schema]) -> None:
    """Replace every union in the fields of these models by a reference."""
    for model in list(schemas.values()):
        for field in model.get("properties", {}).values():
            _name_within(field, schemas)


def _name_within(schema: Schema, schemas: dict[str, Schema]) -> None:
    for part in [*schema.get("anyOf", ()), *filter(None, [schema.get("items")])]:
        _name_within(part, schemas)
    if "discriminator" in schema:
        members = [option["$ref"].removeprefix(_PREFIX) for option in schema["oneOf"]]
        name = next(name for member, name in _TAGGED_UNIONS.items() if member in members)
        union = {"oneOf": schema.pop("oneOf"), "discriminator": schema.pop("discriminator")}
        schema |= _component(schemas, name, union)
    elif len(options := [option for option in schema.get("anyOf", ()) if option != _NULL]) > 1:
        reference = _untagged_union(options, schemas)
        schema |= {"anyOf": [reference, _NULL]} if _NULL in schema.pop("anyOf") else reference
        if "default" in schema:  # Java's generator would assign the bare value to the union's class
            schema["x-default"] = schema.pop("default")
            schema["description"] += f" The default is `{schema['x-default']}`."
    else:
        return
    schema.pop("title", None)


def _untagged_union(options: list[Schema], schemas: dict[str, Schema]) -> Schema:
    text, other = options[:2]
    # typescript-fetch compiles neither a union of a named enumeration and its list, nor one with a list of unions.
    if "enum" in text:
        joined = other | {"items": _component(schemas, "CalendarName", text)}
        return _component(schemas, "Calendar", {"oneOf": [text, _component(schemas, "JoinedCalendars", joined)]})
    if options[-1].get("type") == "array":
        terms = options[-1] | {"items": {"description": "A term."}, "x-items": options[-1]["items"]}
        return _component(schemas, "Grid", {"oneOf": [text, other, _component(schemas, "GridTerms", terms)]})
    name = "BatchItemId" if other["type"] == "integer" else "Term" if "pattern" in text else "EchoedTerm"
    return _component(schemas, name, {"oneOf": options, **({"description": _TERM} if name == "Term" else {})})


def _component(schemas: dict[str, Schema], name: str, schema: Schema) -> Schema:
    if schemas.setdefault(name, schema) != schema:
        raise ValueError(f"two different unions would be named {name}: give the new one a name of its own here")
    return {"$ref": _PREFIX + name}
