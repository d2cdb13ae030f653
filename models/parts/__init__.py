"""Parts of a segment that add up with signs: large claims, events, components and reinsurance."""
