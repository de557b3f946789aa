"""Reading graphs and lists of accounts. `graphs.py` and `lists.py` are the ways in.

Every table, whether it holds follows, targets or a frame, goes through the same three steps:

    parsing/    from bytes to rows of cells, whatever the packing, encoding and format
    choosing/   which rows are a header, and which columns hold the accounts
    doubts/     refusing what may have been meant another way, with the flag that settles it

`formats/` has the graph formats that are no tables. A file is read right or refused, so nothing
here gives a warning. What was done with it is said in the line on how it was read.
"""
