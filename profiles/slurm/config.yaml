# docs/cluster.md shows how to add a partition and an account.
executor: slurm
jobs: 200
# Each attempt doubles a job's memory and adds to its run time.
retries: 2
latency-wait: 60

# The cores of one submission. A group's jobs run this many at a time.
cores: 2
groups:
  - grid=grids
  - evaluate=evaluations
  - surface=surfaces
  - simulate=simulations
  - tables=results
  - figures_geometry=results
  - figures_designs=results
  - figures_link=results
  - figures_sweeps=results
  - html_report=results
group-components:
  - grids=32
  - evaluations=16
  - surfaces=4
  - simulations=16

slurm-init-seconds-before-status-checks: 10
# The plugin's default, sacct, waits forever where accounting is off. It goes back to sacct by
# itself where squeue forgets finished jobs too soon.
slurm-status-command: squeue
