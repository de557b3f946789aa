"""Inspecting and looking after a database, where that takes knowing what answers mean."""
