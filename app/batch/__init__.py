"""Batches: any mix of operations, answered line by line on this machine's cores or on a Dask cluster."""

from app.batch.chunks import Answer
from app.batch.items import Item, read_batch
from app.batch.models import summary_line
from app.batch.offline import run_batch

__all__ = ["Answer", "Item", "read_batch", "run_batch", "summary_line"]
