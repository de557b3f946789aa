"""Graphs that are no tables of follows: matrices, graph formats, and objects of libraries."""
