"""Random draws, and judging a sampler's convergence."""
