"""Speed goals, each as a ratio against a baseline in the same run. See docs/benchmarks.md."""
