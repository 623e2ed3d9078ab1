"""The public `read_*` calls, a file for each. They put together what `tables`, `shapes`, `bands` and `gather` give."""
