"""What the workbooks contain, as text: see docs/definitions.md."""
