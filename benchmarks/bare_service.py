"""The yardstick of the service's throughput: a FastAPI route that parses a JSON body and does nothing with it."""

from typing import Any

from fastapi import FastAPI

app = FastAPI()


@app.post("/v1/cds/price")
async def accept(request: dict[str, Any]) -> dict[str, int]:
    """No schema, no pricing, no log."""
    return {"fields": len(request)}
