"""Claims data is confidential, so no library may call home. This runs before any is imported."""

import os

NO_CALLS_HOME = {
    "DO_NOT_TRACK": "1",
    "GX_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
}


def keep_private() -> None:
    for name, value in NO_CALLS_HOME.items():
        os.environ.setdefault(name, value)
