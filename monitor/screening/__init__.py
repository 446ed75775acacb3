"""Geometry screening: the ground inflates its sigmas until no usable geometry can be harmed (P5 section 2.2)."""
