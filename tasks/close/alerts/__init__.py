"""Alerts: what in a run needs a person's attention."""
