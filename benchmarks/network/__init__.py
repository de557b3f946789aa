"""A model of Bluesky at full size, with its true PageRank, and ways to run crawlrank against it.

build.cpp writes the graph. Its degrees follow follows.csv and followers.csv, which are Bluesky's
histograms in early 2025, read from a figure in Smith, Amburg, Kumar, Foucault Welles and Landry,
"A Blue Start" (arXiv:2505.11608). The communities and the order of lists are assumed.
"""
