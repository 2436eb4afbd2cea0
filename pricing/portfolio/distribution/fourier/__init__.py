"""The engine that inverts the loss's characteristic function, for migration, random recovery and stress."""
