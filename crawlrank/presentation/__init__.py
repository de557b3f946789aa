"""Results in words and tables, for the terminal, notebooks and the web page alike."""
