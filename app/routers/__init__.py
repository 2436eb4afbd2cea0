"""The table of operations, which serves the routes, batches and the command line alike."""

from typing import Any

from app.operation import Operation
from app.routers import cds

# fmt: off
_MODULES = (
    cds,
)
# fmt: on

OPERATIONS: dict[str, Operation[Any]] = {
    operation.name: operation for module in _MODULES for operation in module.OPERATIONS
}
