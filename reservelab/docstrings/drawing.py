"""Shared parameters of maps, charts and panels."""

TEXTS: dict[str, str] = {}
