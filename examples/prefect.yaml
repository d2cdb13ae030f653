# The monthly run on a work pool: prefect deploy --prefect-file examples/prefect.yaml --all
# The pool's workers need runoff installed, and the folder of the settings file mounted.
name: runoff

# runoff is installed, so there is no code to fetch.
pull:
  - prefect.deployments.steps.set_working_directory:
      directory: /srv/reserving

deployments:
  - name: monthly
    entrypoint: runoff.flows.pipeline.reserving_flow
    parameters:
      config: /srv/reserving/runoff.toml
      last_month_end: true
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
