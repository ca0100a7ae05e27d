"""Grow a block that looks like a shape: find a tight packing of it, then share out the gaps and overlaps."""
