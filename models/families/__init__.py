"""The models, one subpackage for each paper or kind of method."""
