"""Simulated annealing, for every rule and objective."""
