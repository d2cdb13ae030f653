"""The split stage: a segment as parts that are reserved apart, and add up with their signs."""
