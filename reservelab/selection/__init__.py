"""The engine behind every choice of units, on plain arrays. docs/engine.md explains it."""
