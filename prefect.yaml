name: gridsettle
prefect-version: 3.9.8

# The flows are found in the installed package, so a worker has nothing to pull.
pull: []

deployments:
  - name: daily
    description: Take in the inbox, then do all that is due.
    entrypoint: gridsettle.flows.daily.daily
    parameters:
      workspace: "{{ $GRIDSETTLE_WORKSPACE }}"
    schedules:
      # Yesterday's prices fall due at noon. The evening run catches files that came in the
      # afternoon, before that day's statements are overdue.
      - cron: "0 12,18 * * *"
        timezone: Asia/Singapore
    concurrency_limit: 1
    work_pool:
      name: gridsettle

  # Started by hand. Prefect's page asks for the days, the reason, and who is asking.
  - name: rerun
    description: Open an incident that revises provisional prices. A second user then approves it.
    entrypoint: gridsettle.flows.rerun.rerun
    parameters:
      workspace: "{{ $GRIDSETTLE_WORKSPACE }}"
    work_pool:
      name: gridsettle
