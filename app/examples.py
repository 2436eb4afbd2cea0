"""The example requests: `examples/OPERATION/NAME.json` in a checkout, and a copy inside the installed package."""

from pathlib import Path

_PACKAGE = Path(__file__).parent
_PACKAGED = _PACKAGE / "example_requests"
_FOLDER = _PACKAGED if _PACKAGED.is_dir() else _PACKAGE.parent / "examples"


def example_body(operation: str, name: str) -> bytes:
    """One example request, as JSON."""
    return (_FOLDER / operation / f"{name}.json").read_bytes()


def example_names(operation: str) -> list[str]:
    """The names of an operation's examples, in alphabetical order."""
    return sorted(path.stem for path in (_FOLDER / operation).glob("*.json"))


def operations_with_examples() -> list[str]:
    """The operations' names, found without importing the pricing core."""
    return sorted(path.name for path in _FOLDER.iterdir() if any(path.glob("*.json")))
