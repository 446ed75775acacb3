"""From a receiver's epochs to unbroken, smoothed arcs."""
