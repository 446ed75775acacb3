"""The ground station. The aircraft never imports it."""
