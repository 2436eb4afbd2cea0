"""`credit-pricing var`: from a loan file to its value at risk, through the `import` and `var` operations."""

import base64
import json
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from typing import Any

from app.cli.output import add_output_options, print_response
from app.cli.terminal import CommandError, read_bytes, tell

_FLAGS = {
    "/confidence_levels": "--confidence",
    "/contributions": "--contributions",
    "/model/method": "--method",
    "/model/paths": "--paths",
    "/model/seed": "--seed",
    "/model/copula": "--copula",
    "/correlation": "--correlation",
    "/recovery": "--recovery",
}


def configure(parser: ArgumentParser) -> None:
    """Declare the options."""
    option = parser.add_argument
    option("file", metavar="FILE", help="loans with EAD, PD and LGD columns; - reads standard input")
    option("--correlation", type=float, help="asset correlation, as a decimal, of loans for which the file has none")
    option("--recovery", type=float, help="recovery, as a decimal, of loans for which the file has none")
    option("--confidence", type=float, action="append", help="a level, as a decimal; repeatable (default: 0.99, 0.999)")
    option("--method", choices=("exact", "large_pool", "monte_carlo"), default="exact", help="(default: exact)")
    option("--copula", type=_json, metavar="JSON", help="as in a request's model.copula (default: Gaussian)")
    option("--paths", type=int, help="number of paths of monte_carlo")
    option("--seed", type=int, help="seed of monte_carlo")
    option("--contributions", action="store_true", help="divide each measure among loans and segments")
    option(
        "--read",
        type=_assignment,
        action="append",
        default=[],
        metavar="OPTION=VALUE",
        help="an option of the import route, such as encoding=cp1250 or default_probability_unit=percent; repeatable",
    )
    add_output_options(parser)
    parser.set_defaults(run=run)


def run(options: Namespace) -> int:
    """Say how the file was read, then print the response."""
    content = base64.b64encode(read_bytes(options.file)).decode()
    reading = {"correlation": options.correlation, "recovery": options.recovery, **dict(options.read)}
    imported = json.loads(_answer("import", {**reading, "content_base64": content}, options.file))
    _describe(imported)
    request = {
        "portfolio": imported["portfolio"],
        "model": {name: getattr(options, name) for name in ("method", "copula", "paths", "seed")},
        "contributions": options.contributions,
        **({"confidence_levels": options.confidence} if options.confidence else {}),
    }
    if options.copula is None and any("correlation" not in loan for loan in imported["portfolio"]):
        raise CommandError(f"{options.file} has loans with no correlation: add --correlation, such as 0.15")
    print_response(_answer("var", request, options.file), options)
    return 0


def _answer(operation: str, request: dict[str, Any], file: str) -> bytes:
    """The user wrote flags and a file, not JSON, so faults are named by those."""
    from app.problems import Refusal
    from app.routers import OPERATIONS

    def source(pointer: str) -> str:
        if flag := next((flag for prefix, flag in _FLAGS.items() if f"{pointer}/".startswith(f"{prefix}/")), None):
            return flag
        if pointer in ("", "/content_base64"):
            return file
        return f"--read {pointer[1:]}" if operation == "import" else f"{file}: {pointer}"

    try:
        return OPERATIONS[operation].answer(json.dumps(request).encode())
    except Refusal as refusal:
        raise CommandError(*(f"{source(error.pointer)}: {error.message}" for error in refusal.errors)) from None


def _describe(imported: dict[str, Any]) -> None:
    report = imported["report"]
    used = ", ".join(f"{column['header']} as {column['field']}" for column in report["columns"] if "field" in column)
    tell("note", f"read {report['loans']:,} loans with an exposure of {report['exposure']:,.2f}: {used}")
    for rows in report["skipped"]:
        if rows["reason"] != "empty":
            tell("note", f"skipped from row {rows['first_row']} ({rows['reason']}): {rows.get('text', '')}")
    for warning in imported["diagnostics"]["warnings"]:
        tell("warning", f"{warning['message']} [{warning['code']}]")


def _json(text: str) -> object:
    try:
        return json.loads(text)
    except ValueError:
        raise ArgumentTypeError('write JSON, such as \'{"type": "student_t", "degrees_of_freedom": 5}\'') from None


def _assignment(text: str) -> tuple[str, object]:
    name, equals, value = text.partition("=")
    if not equals:
        raise ArgumentTypeError("write OPTION=VALUE, such as encoding=cp1250")
    return name, int(value) if name == "header_row" and value.isdecimal() else value
