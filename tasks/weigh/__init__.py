"""The weigh stage: score the models on past diagonals, and weight them."""
