"""Reading graphs and lists of ids from files as people save them."""
