"""The publish stage: a run's folder, and the word that goes out about it."""
