"""The route that imports a loan file."""

import base64

from app.schemas.portfolio.loan_files import LoanImportRequest
from app.tables.cells import unreadable
from app.tables.loans.portfolio import LoanImport
from app.tables.loans.reader import read_loan_file
from pricing.numerics import Checkpoint


def import_loans(request: LoanImportRequest, checkpoint: Checkpoint) -> LoanImport:
    """Read a loan file, CSV or xlsx, into the `portfolio` that VaR and capital take, and report how it was read."""
    try:
        content = base64.b64decode("".join(request.content_base64.split()), validate=True)
    except ValueError:
        raise unreadable("this is not Base64: encode the file's bytes, with padding", code="invalid_input") from None
    return read_loan_file(content, request, checkpoint)
