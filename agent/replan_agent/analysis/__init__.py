"""Figures about the plan and the past, worked out on a copy of the floor. Times that leave here are in seconds."""
