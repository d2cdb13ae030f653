"""Have Prefect's server tell a block of any run of runoff that fails, crashes or is late.

    python examples/automations.py slack-webhook/reserving

These cover what runoff cannot report itself: a worker that is gone, or that cannot import it.
Running this again replaces them.
"""

import argparse
from datetime import timedelta

from prefect import get_client
from prefect.automations import AutomationCore

parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
parser.add_argument("block", help="a saved notification block, as TYPE/NAME")
parser.add_argument("--late-minutes", type=float, default=60, help="default: %(default)s")
options = parser.parse_args()


def events(*states: str) -> list[str]:
    return [f"prefect.flow-run.{state}" for state in states]


TRIGGERS = {
    "failed": {"posture": "Reactive", "expect": events("Failed", "TimedOut")},
    "crashed": {"posture": "Reactive", "expect": events("Crashed")},
    # Prefect calls a run late after seconds, so it is given longer to start.
    "is late": {
        "posture": "Proactive",
        "after": events("Late"),
        "expect": events("Running", "Failed", "Crashed", "Cancelled"),
        "within": timedelta(minutes=options.late_minutes),
    },
}
EACH_RUN = {
    "type": "event",
    "match": {"prefect.resource.id": "prefect.flow-run.*"},
    "match_related": {"prefect.resource.role": "flow", "prefect.resource.name": "runoff"},
    "for_each": ["prefect.resource.id"],
}
BODY = "{{ deployment.name }}, {{ flow_run.name }}: {{ flow_run.state.message or 'not started' }}"

with get_client(sync_client=True) as client:
    kind, _, name = options.block.partition("/")
    block = client.read_block_document_by_name(name, kind, include_secrets=False)
    for what, trigger in TRIGGERS.items():
        title = f"Prefect: a run of runoff {what}"
        action = {
            "type": "send-notification",
            "block_document_id": block.id,
            "subject": title,
            "body": BODY,
        }
        earlier = client.read_automations_by_name(title)
        automation = {"name": title, "trigger": EACH_RUN | trigger, "actions": [action]}
        client.create_automation(AutomationCore.model_validate(automation))
        for old in earlier:
            client.delete_automation(old.id)
        print(f"Saved: {title}")
