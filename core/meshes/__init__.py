"""Triangle meshes, with no knowledge of groups."""
