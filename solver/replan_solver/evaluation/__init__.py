"""Judging plans and problems, with no code from the kernels."""
