# A deployment for teams with work pools. Install graphtide where the workers run, set `config_file`, the pool
# and the schedule, then: prefect deploy --all
name: graphtide

# graphtide is installed as a package, so a worker has no code to pull. It starts in the folder that you
# deploy from, and reads relative paths from there.
pull:
  - prefect.deployments.steps.set_working_directory:
      directory: .

deployments:
  - name: daily
    entrypoint: graphtide.deployment.scheduled_flow
    parameters:
      config_file: "{{ $GRAPHTIDE_CONFIG }}"
    work_pool:
      name: graphtide
    schedules:
      - cron: "0 6 * * *"
        timezone: America/New_York
    concurrency_limit:
      limit: 1
      collision_strategy: ENQUEUE
