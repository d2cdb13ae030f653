"""What a caller asks for, and the settings file's template."""
