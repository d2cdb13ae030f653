"""The folder of published runs."""
