"""Answers one XVA request with its netting sets shared out among this machine's cores, or on a Dask cluster."""

import asyncio
import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from app import answers
from app.batch.offline import open_lane
from app.bodies.validation import validate
from app.lanes.dispatcher import run_to_the_end
from app.lanes.lane import cancel
from app.operations import OPERATIONS
from app.settings import Settings
from pricing.counterparty.bank.report import xva_report
from pricing.counterparty.bank.results import XvaResult
from pricing.counterparty.bank.terms import BankNettingSet, BankTerms
from pricing.counterparty.bank.valuation import Bank, Outcome
from pricing.fields import fields_of
from pricing.numerics import Checkpoint, never_stop

_CHUNK_SETS = 20
"""Each chunk builds the market again, which costs about as much as one set."""
_FEWEST_FOR_WORKERS = 200
"""Fewer valuations than this are done before workers could start."""

Progress = Callable[[int], object]
"""Called with the number of netting sets that have just been valued."""


def answer_xva(document: object, settings: Settings, progress: Progress) -> bytes:
    """Return the response that POST /v1/counterparties/xva would give, or raise a `Refusal`. It has no time limit."""
    operation = OPERATIONS["xva"]
    defaults = {field.name: field.default for field in fields_of(operation.run)}
    request = defaults | validate(operation.request_type, document)
    return answers.written(operation, partial(_price, request, settings, progress))


def _price(request: dict[str, Any], settings: Settings, progress: Progress) -> XvaResult:
    terms, netting_sets = BankTerms(*(request[name] for name in BankTerms._fields)), request["netting_sets"]
    bank, placed = Bank(terms, never_stop), list(enumerate(netting_sets))
    is_small = len(placed) * (1 + len(terms.scenarios)) < _FEWEST_FOR_WORKERS
    outcomes: list[Outcome] = []
    if settings.scheduler or not (is_small or settings.workers == 1):
        outcomes = asyncio.run(_on_workers(terms, placed, settings, progress))
    else:
        for each in placed:
            outcomes += bank.value_sets([each])
            progress(1)
    return xva_report(bank, netting_sets, outcomes, request["hedges"])


async def _on_workers(
    terms: BankTerms, placed: Sequence[tuple[int, BankNettingSet]], settings: Settings, progress: Progress
) -> list[Outcome]:
    async with open_lane(settings, ["xva"], __name__, len(placed), timeout_seconds=math.inf) as lane:
        size, places = min(_CHUNK_SETS, math.ceil(len(placed) / (4 * lane.size))), asyncio.Semaphore(2 * lane.size)

        async def value(chunk: Sequence[tuple[int, BankNettingSet]]) -> list[Outcome]:
            async with places:
                outcomes = await run_to_the_end(lane, partial(_value_chunk, terms, chunk))
            progress(len(chunk))
            return outcomes

        chunks = [asyncio.create_task(value(placed[first : first + size])) for first in range(0, len(placed), size)]
        try:
            return [outcome for outcomes in await asyncio.gather(*chunks) for outcome in outcomes]
        finally:
            await cancel(*chunks)


def _value_chunk(
    terms: BankTerms, chunk: Sequence[tuple[int, BankNettingSet]], checkpoint: Checkpoint
) -> list[Outcome]:
    with np.errstate(all="ignore"):  # an overflow that matters is caught in the result
        return Bank(terms, checkpoint).value_sets(chunk)
