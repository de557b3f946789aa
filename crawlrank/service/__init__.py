"""The estimator as an HTTP service with durable jobs. docs/service.md describes it."""
