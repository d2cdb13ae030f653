"""Each segment with its parts, and the settings that concern it, resolved once."""
