name: gridsettle
prefect-version: 3.9.8

# Refuses a GRIDSETTLE_WORKSPACE that is not set, and names that another workspace already has.
build:
  - gridsettle.server.deployments.check_workspace: {}

# The flows are found in the installed package, so a worker has nothing to pull.
pull: []

# gridsettle serve leaves out a deployment that is tagged for another market than the workspace's.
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
        slug: nems
      # A SEM day must have its schedule by 17:00. A run with nothing due does nothing, so either
      # market can keep both schedules.
      - cron: "0 17 * * *"
        timezone: Europe/Dublin
        slug: sem
    work_pool:
      name: gridsettle

  # Started by hand. Prefect's page asks for the days, the reason, and who is asking.
  - name: rerun
    description: Open an incident that revises provisional prices. A second user then approves it.
    entrypoint: gridsettle.flows.rerun.rerun
    tags: ["market:nems"]
    parameters:
      workspace: "{{ $GRIDSETTLE_WORKSPACE }}"
    work_pool:
      name: gridsettle

  - name: msp-failure
    description: Open an incident that gives administered prices to a day that has none.
    entrypoint: gridsettle.flows.administer.msp_failure
    tags: ["market:nems", "market:sem"]
    parameters:
      workspace: "{{ $GRIDSETTLE_WORKSPACE }}"
    work_pool:
      name: gridsettle

  - name: restored
    description: Open an incident that reprices a day on its real prices.
    entrypoint: gridsettle.flows.administer.restored
    tags: ["market:nems", "market:sem"]
    parameters:
      workspace: "{{ $GRIDSETTLE_WORKSPACE }}"
    work_pool:
      name: gridsettle

  - name: collapse
    description: Open an incident that settles a system collapse on metered quantities.
    entrypoint: gridsettle.flows.administer.collapse
    tags: ["market:sem"]
    parameters:
      workspace: "{{ $GRIDSETTLE_WORKSPACE }}"
    work_pool:
      name: gridsettle

  - name: assess-regulation
    description: Open an incident that proposes regulation effectiveness factors.
    entrypoint: gridsettle.flows.assess_regulation.assess_regulation
    tags: ["market:nems"]
    parameters:
      workspace: "{{ $GRIDSETTLE_WORKSPACE }}"
    work_pool:
      name: gridsettle

  - name: ingest
    description: Take in files or folders that are on the machine that runs the flow.
    entrypoint: gridsettle.flows.ingest.ingest
    parameters:
      workspace: "{{ $GRIDSETTLE_WORKSPACE }}"
    work_pool:
      name: gridsettle

  - name: provisionalise
    description: Hold a day's prices, on your own judgement, before they become final.
    entrypoint: gridsettle.flows.provisionalise.provisionalise
    tags: ["market:nems"]
    parameters:
      workspace: "{{ $GRIDSETTLE_WORKSPACE }}"
    work_pool:
      name: gridsettle

  - name: confirm
    description: Open an incident that keeps provisional prices as they are.
    entrypoint: gridsettle.flows.rerun.confirm
    tags: ["market:nems"]
    parameters:
      workspace: "{{ $GRIDSETTLE_WORKSPACE }}"
    work_pool:
      name: gridsettle

  - name: approve
    description: Publish what an incident's report showed. Its author cannot.
    entrypoint: gridsettle.flows.decide.approve
    parameters:
      workspace: "{{ $GRIDSETTLE_WORKSPACE }}"
    work_pool:
      name: gridsettle

  - name: reject
    description: Close an incident. It stays on the record, and changes nothing.
    entrypoint: gridsettle.flows.decide.reject
    parameters:
      workspace: "{{ $GRIDSETTLE_WORKSPACE }}"
    work_pool:
      name: gridsettle

  - name: ingest-dry-run
    description: Show what some files would change, and store nothing.
    entrypoint: gridsettle.flows.mistakes.ingest_dry_run
    parameters:
      workspace: "{{ $GRIDSETTLE_WORKSPACE }}"
    work_pool:
      name: gridsettle

  - name: withdraw
    description: Take an ingested file back.
    entrypoint: gridsettle.flows.mistakes.withdraw
    parameters:
      workspace: "{{ $GRIDSETTLE_WORKSPACE }}"
    work_pool:
      name: gridsettle

  - name: resettle
    description: Open an incident that settles final days again on today's data and rules.
    entrypoint: gridsettle.flows.mistakes.resettle_days
    parameters:
      workspace: "{{ $GRIDSETTLE_WORKSPACE }}"
    work_pool:
      name: gridsettle

  - name: set-aside
    description: Take items off the list of needs, on the record.
    entrypoint: gridsettle.flows.set_aside.set_aside
    parameters:
      workspace: "{{ $GRIDSETTLE_WORKSPACE }}"
    work_pool:
      name: gridsettle

  - name: estimate
    description: Open an incident that lets estimates stand for some days' missing metering.
    entrypoint: gridsettle.flows.estimate.estimate
    tags: ["market:nems", "market:sem"]
    parameters:
      workspace: "{{ $GRIDSETTLE_WORKSPACE }}"
    work_pool:
      name: gridsettle

  - name: write-off
    description: Open an incident that writes off overdue debts.
    entrypoint: gridsettle.flows.books.write_off
    parameters:
      workspace: "{{ $GRIDSETTLE_WORKSPACE }}"
    work_pool:
      name: gridsettle

  - name: close
    description: Fix a month's books, and write its files.
    entrypoint: gridsettle.flows.books.close
    parameters:
      workspace: "{{ $GRIDSETTLE_WORKSPACE }}"
    work_pool:
      name: gridsettle

  - name: propose
    description: Open an incident that puts changed settings, suites or rule files in force.
    entrypoint: gridsettle.flows.propose_controls.propose_controls
    parameters:
      workspace: "{{ $GRIDSETTLE_WORKSPACE }}"
    work_pool:
      name: gridsettle

  - name: repair
    description: Make each lost or damaged table of the record again.
    entrypoint: gridsettle.flows.repair.repair
    parameters:
      workspace: "{{ $GRIDSETTLE_WORKSPACE }}"
    work_pool:
      name: gridsettle
