"""The search for reserves around centres: grown plans, bounds, and an ever wider model for the solver."""
