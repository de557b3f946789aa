"""The web page's files, and the report that is made of them."""
