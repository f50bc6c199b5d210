# docs/cluster.md shows how to add a partition and an account.
executor: slurm
jobs: 200
# Each attempt doubles a job's memory and adds to its run time.
retries: 2
latency-wait: 60

# Small jobs share a submission.
groups:
  grid: grids
  evaluate: evaluations
  surface: surfaces
  energies: energies
  simulate: simulations
  geometry_tables: results
  scan_table: results
  dictionary_tables: results
  tables: results
  figure: results
  html_report: results
group-components:
  grids: 32
  evaluations: 16
  surfaces: 2
  energies: 8
  simulations: 8
# The plugin runs a group's jobs one after another. Each takes the submission's one turn, so that
# Snakemake asks for one core, the largest memory and the sum of the times, whatever --cores says.
cores: 1
resources:
  turns: 1
set-resource-scopes:
  turns: local
# Or else one failure deletes what the rest of its group has finished.
keep-incomplete: true

slurm-init-seconds-before-status-checks: 10
# The plugin's default, sacct, waits forever where accounting is off.
slurm-status-command: squeue
