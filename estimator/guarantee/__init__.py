"""The guaranteed interval: expansion around the target, random walks, and bets on their mean."""
