"""Seeded generators of the simulated case studies."""
