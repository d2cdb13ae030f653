"""When a run raises an alert, and where it goes."""

from .section import Section


class MonitoringSettings(Section):
    pass
