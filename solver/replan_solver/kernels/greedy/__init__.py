"""Iterated greedy search, for the tardiness of plain shops."""
