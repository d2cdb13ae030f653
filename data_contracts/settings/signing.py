"""What must hold before a run is approved."""

from .section import Section


class SigningSettings(Section):
    """Each holds if it is set now, or was when the run was made."""

    all_reviewed: bool = False
    """Refuse an approval until every segment is marked as reviewed, with the run's data and
    judgement."""
    second_person: bool = False
    """Refuse an approval by the run's preparer, whom `report.prepared_by` names."""
