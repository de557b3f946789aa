"""One adapter per kind of source. Each turns queries into requests, and replies into answers."""
