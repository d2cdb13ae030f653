"""From a long or wide table to the cells of triangles."""
