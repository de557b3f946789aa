"""The estimate: likely scores and positions, from a survey and from reading around the targets.

Start with estimate.py.
"""
