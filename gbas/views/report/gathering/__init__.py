"""An event log, read and gathered into columns."""
