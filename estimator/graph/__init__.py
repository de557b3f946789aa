"""What a run knows of the graph so far: lists, counts, the population and its size."""
