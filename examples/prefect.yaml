# The monthly run on a work pool: prefect deploy --prefect-file examples/prefect.yaml --all
# The pool's workers need runoff installed, and the folder of the settings file mounted.
# Then have the server report what runoff cannot: python examples/automations.py TYPE/NAME
name: runoff

# runoff is installed, so there is no code to fetch. This folder must exist on every worker: if it
# were the mount and that were missing, runoff could not start, and so could not say so.
pull:
  - prefect.deployments.steps.set_working_directory:
      directory: /

deployments:
  - name: monthly
    entrypoint: runoff.flows.pipeline.reserving_flow
    parameters:
      config: /srv/reserving/runoff.toml
      last_month_end: true
      # Told if the settings file, which names the usual block, is missing or cannot be read.
      fallback_block: slack-webhook/reserving
    schedules:
      - cron: "0 6 5 * *"
        timezone: Europe/Zurich
    concurrency_limit: 1
    work_pool:
      name: reserving
      job_variables:
        env:
          DO_NOT_TRACK: "1"
          PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY: "false"
          PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS: "false"
