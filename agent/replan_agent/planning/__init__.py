"""Keeping a plan that fits the floor. No I/O and no clock."""
