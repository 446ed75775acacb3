"""The page's plots, and what they share."""
