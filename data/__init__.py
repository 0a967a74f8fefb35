"""The bundled sample: see README.md for its sources."""
