"""Time, signals, geodesy, orbits, the observation epoch, slip detection and smoothing."""
