"""What is done alike to every forecast: the tail, part-exposed origins and closed books."""
