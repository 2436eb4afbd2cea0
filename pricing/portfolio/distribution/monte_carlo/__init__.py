"""The engine that simulates the loss, which serves every model."""
