"""What every model is given and returns: the grid, the triangle and the forecast."""
