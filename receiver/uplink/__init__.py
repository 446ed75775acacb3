"""All that the aircraft knows of the ground, from VDB bytes alone."""
