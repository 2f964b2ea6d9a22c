#!/bin/bash
# Usage: sbatch train.slurm experiment=paper/jubw data.root=... flow.weights=...
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=4
#SBATCH --gres=gpu:4
#SBATCH --cpus-per-task=8
#SBATCH --time=04:00:00
#SBATCH --requeue
#SBATCH --signal=B:USR1@300
#SBATCH --open-mode=append

# Five minutes before the time limit, the tasks get SIGTERM, on which the run saves its checkpoint.
# scancel sends it to them alone. Requeueing would signal srun too, which kills its tasks at once.
out_of_time=false
trap 'out_of_time=true; scancel --signal=TERM "$SLURM_JOB_ID"' USR1
trap : TERM

srun --kill-on-bad-exit vsr train trainer=ddp \
    trainer.num_nodes="$SLURM_NNODES" trainer.devices="$SLURM_NTASKS_PER_NODE" \
    run="runs/job_$SLURM_JOB_ID" "$@" &

# A signal ends wait early, so wait again for as long as the run lives.
step=$!
while kill -0 "$step" 2>/dev/null; do wait "$step"; done
wait "$step"
status=$?

# The job keeps its number, so it finds the same run folder next time.
if $out_of_time && ((status != 0)); then
    scontrol requeue "$SLURM_JOB_ID"
fi
exit "$status"
