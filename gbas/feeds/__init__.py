"""Feeds bring the arrivals of files, links, recordings or a scenario into one order."""
