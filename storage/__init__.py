"""SQLite: recorded answers, runs and jobs. It stores bytes and knows nothing of graphs."""
