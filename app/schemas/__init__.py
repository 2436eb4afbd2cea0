"""Wire formats: one module of request and response models for each product."""
