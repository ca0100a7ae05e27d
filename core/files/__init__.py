"""Design files and mesh files."""
