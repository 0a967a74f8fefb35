"""Statistics: reading, checking and preparing them."""
