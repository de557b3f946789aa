"""The second step: which rows are a header, and which columns hold the accounts."""
