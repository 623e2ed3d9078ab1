"""A choice among several zones for each unit. It runs on the engine's search, descent, lanes and measures of effort."""
