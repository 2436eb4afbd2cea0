"""The table of operations, which serves the routes, batches and the command line alike.

Each module of this package contributes its `OPERATIONS`.
"""

from importlib import import_module
from pkgutil import iter_modules
from typing import Any

from app.operation import Operation

OPERATIONS: dict[str, Operation[Any]] = {
    operation.name: operation
    for module in iter_modules(__path__)
    for operation in import_module(f"{__name__}.{module.name}").OPERATIONS
}
