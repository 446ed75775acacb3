"""Integrity mathematics: error models, projection, protection levels, alert limits and monitors."""
