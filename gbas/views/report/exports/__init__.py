"""Epochs and tracks as CSV, KML and RTKLIB's solutions."""
