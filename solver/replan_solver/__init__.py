"""Shops, plans and the search for good ones."""
