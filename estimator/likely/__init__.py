"""The estimate from guesses: a survey of the network, a likely range, and positions."""
