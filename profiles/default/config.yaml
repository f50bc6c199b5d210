# Snakemake reads this by itself, and beside any --profile.

# A stored file's name holds a digest of its settings and code, so other triggers only add reruns.
rerun-triggers: [mtime]
# Checksums of inputs serve only the triggers that are off.
max-checksum-file-size: 0
# polardict has a lock of its own, which a killed run cannot leave behind.
nolock: true
# Files appear whole or not at all, so one that exists is sound, whatever became of its job. The
# second line keeps --report from stopping at the marks that a killed run leaves.
ignore-incomplete: true
rerun-incomplete: true
# The jobs are alike, and solving for the best order would take longer than it saves.
scheduler: greedy
