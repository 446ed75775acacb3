"""Ephemerides, the orbits that they give, and the standard constellations."""
