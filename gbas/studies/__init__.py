"""Running studies: their settings, their parts on many cores, and their tables and pages."""
