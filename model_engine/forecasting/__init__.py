"""Plans, conditional forecasts and impulse responses."""
