"""A model of Bluesky at full size, with its true PageRank, and ways to run crawlrank against it.

build.cpp writes the graph. Its degrees follow follows.csv and followers.csv, which are Bluesky's
histograms in early 2025, read from a figure in Smith, Amburg, Kumar, Foucault Welles and Landry,
"A Blue Start" (arXiv:2505.11608). The communities and the order of lists are assumed.

A rough world adds shops whose bots follow many *customers*, puppets that follow one *owner*,
*rings* that are impure and follow more accounts than follow back, and famous accounts that follow
few, which makes those few *lucky*. The seed draws how common and how strong each is, so no constant
should be fitted to one seed. A world with *farms* also has bots that follow each other and one
*farmer*, so that their counts look ordinary.
"""
