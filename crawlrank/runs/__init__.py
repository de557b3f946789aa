"""Opening a source, and running on it: live, as a replay, or as a check."""
