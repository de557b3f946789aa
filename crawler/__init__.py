"""Everything that answers the estimator's queries: APIs, graph files and simulators."""
