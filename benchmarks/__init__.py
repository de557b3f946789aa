"""Long measurements. `python -m benchmarks` lists them, and docs/benchmarks.md has the figures."""
