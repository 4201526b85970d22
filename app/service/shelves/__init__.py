"""Shelves: the named lists of a site's pages, with their sources and rules."""
