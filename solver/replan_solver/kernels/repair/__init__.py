"""Putting missing tasks into a plan, and touching nothing else."""
