"""Searches for faults, which `make stress` runs at length.

Each module has `hunt(cases: int, seed: int) -> list[str]`, which gives a line for each failure. It
may set `CASES`, the number that suits a long run.
"""
