"""Whether an assembly holds together, and what to do if it does not."""
