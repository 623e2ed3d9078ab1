"""Shared parameters of the readers and study areas."""

TEXTS: dict[str, str] = {}
