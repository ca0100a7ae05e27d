"""Growing a block from objects in the scene."""
