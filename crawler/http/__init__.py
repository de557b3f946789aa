"""HTTP plumbing: sending requests, rate limits, the budget, and reading replies."""
