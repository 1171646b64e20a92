"""Tabu search, for the makespan of plain shops."""
