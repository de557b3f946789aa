"""Long measurements. docs/benchmarks.md gives each command and its latest figures."""
