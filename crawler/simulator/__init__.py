"""Real HTTP servers that present a graph as each kind of API, with its quirks and faults."""
