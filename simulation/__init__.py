"""The made-up world (constellations, flights, threats, noise, faults) and the studies."""
