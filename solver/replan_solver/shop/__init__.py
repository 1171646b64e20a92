"""The shop file and the plan file: their schemas, their checks, and the problem that they stand for."""
