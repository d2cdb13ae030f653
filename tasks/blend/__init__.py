"""The blend stage: mix each segment's models in proportion to their weights."""
