"""Treaties, applied to paid amounts and to simulated claims."""
