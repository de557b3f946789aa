"""Reading graphs and lists of accounts. `graphs.py` and `lists.py` are the ways in.

Every table, whether it holds follows, targets or a frame, goes through the same three steps:

    parsing/    from bytes to rows of cells, whatever the packing, encoding and format
    choosing/   which rows are a header, and which columns hold the accounts
    doubts/     what was read one way and may have been meant another

`formats/` has the graph formats that are no tables.
"""
