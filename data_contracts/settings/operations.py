"""Where and when runs happen. Nothing here changes a figure."""

from .section import Section


class ExecutionSettings(Section):
    pass


class ScheduleSettings(Section):
    pass
