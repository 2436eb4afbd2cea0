"""The valuation adjustments and CVA capital of all a bank's netting sets, on one market."""
