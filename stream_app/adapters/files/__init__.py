"""Logs and chain files, as people and their programs save them."""
