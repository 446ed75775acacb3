"""What is worked out from a log and its truth."""
