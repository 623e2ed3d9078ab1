"""The planning methods, and the plan that each returns."""
