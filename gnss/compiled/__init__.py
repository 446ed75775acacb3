"""Kernels and the records that they work on."""
