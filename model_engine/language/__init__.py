"""Model text to expression trees."""
