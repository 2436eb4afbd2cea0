"""The market that the products share: built curves, moves of them, and the risk that the moves measure."""
