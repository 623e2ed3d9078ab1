"""Shared parameters of problems, solves and the fishery."""

TEXTS: dict[str, str] = {}
