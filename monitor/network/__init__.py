"""A wide-area network of dual-frequency stations that watches for ionospheric fronts (P4, P5 section 3)."""
