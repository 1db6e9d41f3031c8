# Submit each job to Slurm:  ./run --profile profiles/slurm
executor: slurm
jobs: 100 # queued or running at once
local-cores: 1 # local rules run on the login node
latency-wait: 60 # seconds that a shared file system may take to show an output

# For rules that declare none. Add your cluster's account and partition if it needs them.
default-resources:
  mem_mb: 2000
  runtime: 30 # minutes
  # slurm_account: my-account
  # slurm_partition: my-partition

# squeue works without an accounting database; the plugin's default, sacct, then waits forever.
# Choose sacct if `scontrol show config` gives a MinJobAge under 200 s (the default is 300):
# checks can be 180 s apart, and squeue forgets a finished job after MinJobAge.
slurm-status-command: squeue
# Most jobs are short, so check after 5 s, not 40. The plugin slows down while none finishes.
slurm-init-seconds-before-status-checks: 5
seconds-between-status-checks: 5
