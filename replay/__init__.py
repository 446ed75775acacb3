"""Observations in and out: file and stream formats, transports, pacing and recording."""
