"""A real-time emulator of a GBAS airborne receiver."""
