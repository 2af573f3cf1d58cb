# A deployment for teams with work pools. Install graphtide where the workers run, set `config_file`, the pool
# and the schedule, then: prefect deploy --all
name: graphtide

# graphtide is installed as a package, so a worker has no code to pull. A process worker would start each run
# in a temporary folder and delete it afterwards. These steps make it start in the folder that you deploy
# from, where a relative `config_file` and the default `out` then lie. If the workers run on another machine,
# write a folder of theirs in place of "{{ here.stdout }}".
build:
  - prefect.deployments.steps.run_shell_script:
      id: here
      script: pwd
      stream_output: false

pull:
  - prefect.deployments.steps.set_working_directory:
      directory: "{{ here.stdout }}"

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
