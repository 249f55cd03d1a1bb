"""Supplier outages in, recovery plans out."""
