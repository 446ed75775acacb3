"""Measures a receiver's error curves from its recording."""
