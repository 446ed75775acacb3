"""The aircraft: services, corrected position, mode switching, guidance and events."""
