"""What goes in and comes out: column roles, expectations, settings and published tables."""
