"""Two real processes on loopback, started first by Lightning and then by the SLURM example."""

import os
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest
import torch

from vsr.cli.main import main
from vsr.training.trainer import make_trainer
from vsr.weights import read_header, read_tensors

ROOT = Path(__file__).resolve().parents[2]
TINY = [
    *("data.val_shots=1", "data.val_frames=2", "data.val_side=16", "trainer.accelerator=cpu"),
    *("data.sampler.batch_size=1", "data.sampler.crop=8", "data.sampler.pool_size=2"),
    *("method.width=0.25", "optimizer=adam", "half_weights=false"),
]
JOINT = [
    *("experiment=ablation/joint", "task.unfreeze_at=2", "flow.weights=random", "flow.width=0.05"),
    *TINY,
]
# Stand-ins for SLURM. As the real ones do, srun kills its tasks when it is terminated itself, and
# requeueing terminates every process of the job.
PROGRAMS = {
    "vsr": f'exec "{sys.executable}" -m vsr "$@"',
    "srun": """shift; echo $$ > step; trap 'kill -KILL $(cat tasks)' TERM
        for rank in 0 1; do SLURM_PROCID=$rank SLURM_LOCALID=$rank "$@" & echo $! >> tasks; done
        for task in $(cat tasks); do wait $task; status=$?; done; rm step tasks; exit $status""",
    "scancel": '[ "$*" = "--signal=TERM 7" ] && kill $(cat tasks)',
    "scontrol": 'echo "$@" > requeued; [ ! -e step ] || kill $(cat step tasks)',
}


def on_slurm(folder, **programs):
    """The variables of job 7, with the stand-ins on its path."""
    for name, script in (PROGRAMS | programs).items():
        (folder / name).write_text(f"#!/bin/bash\n{script}\n")
        (folder / name).chmod(0o755)
    slurm = {"JOB_ID": "7", "NNODES": "1", "NODEID": "0", "NTASKS": "2", "NTASKS_PER_NODE": "2"}
    variables = {f"SLURM_{name}": value for name, value in slurm.items()}
    return variables | {"PATH": f"{folder}{os.pathsep}{os.environ['PATH']}"}


@contextmanager
def started(command, folder, **variables):
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = str(free.getsockname()[1])
    loopback = {"MASTER_ADDR": "127.0.0.1", "MASTER_PORT": port, "GLOO_SOCKET_IFNAME": "lo"}
    with subprocess.Popen(
        command,
        cwd=folder,
        env=os.environ | loopback | {"OMP_NUM_THREADS": "1", "PYTHONPATH": str(ROOT)} | variables,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def checkpoint(run):
    return torch.load(run / "last.ckpt", weights_only=True)


@pytest.mark.skipif(sys.platform != "linux", reason="names Linux's loopback interface")
def test_two_processes_unfreeze_the_flow_are_requeued_and_resume_in_one_folder(tmp_path):
    command = [sys.executable, ROOT / "train.py", *JOINT, "trainer=ddp", "trainer.devices=2"]
    with started([*command, "steps=4"], tmp_path) as process:
        log = process.communicate(timeout=600)[1]
    assert process.returncode == 0 and log.count("The run is in") == 1, log
    (run,) = (tmp_path / "runs").iterdir()
    files = {"config.yaml", "last.ckpt", "tensorboard", "weights.safetensors"}
    assert {path.name for path in run.iterdir()} == files
    # Adam counts the steps that it took on each weight: all four, or the flow's two.
    steps = [
        int(state["step"]) for state in checkpoint(run)["optimizer_states"][0]["state"].values()
    ]
    assert set(steps) == {2, 4} and steps.count(2) == 60
    before = read_tensors(run / "weights.safetensors")

    run = run.rename(tmp_path / "runs/job_7")
    job = ["bash", ROOT / "docs/train.slurm", *JOINT, "steps=1000", "trainer.val_check_interval=3"]
    with started(job, tmp_path, **on_slurm(tmp_path)) as process:
        assert "Resuming from step 4" in "".join(iter_until(process.stderr, "validation"))
        process.send_signal(signal.SIGUSR1)
        log = process.communicate(timeout=600)[1]
    assert process.returncode == 128 + signal.SIGTERM, log
    assert (tmp_path / "requeued").read_text() == "requeue 7\n"
    assert 4 < (stopped := checkpoint(run)["global_step"]) < 1000

    assert main(["train", *JOINT, f"run={run}", f"steps={stopped + 1}"]) == 0
    assert list((tmp_path / "runs").iterdir()) == [run]
    assert read_header(run / "weights.safetensors").recipe["steps"] == stopped + 1
    after = read_tensors(run / "weights.safetensors")
    assert not torch.equal(after["flow.conv0.0.weight"], before["flow.conv0.0.weight"])


@pytest.mark.skipif(sys.platform != "linux", reason="SLURM runs on Linux")
@pytest.mark.parametrize(("status", "requeued"), [(143, True), (0, False)])
def test_a_slow_save_is_waited_for_and_only_an_unfinished_run_is_requeued(
    tmp_path, status, requeued
):
    task = f"""trap 'sleep 0.3; touch saved$SLURM_PROCID; exit {status}' TERM
        until [ $(wc -l < tasks) = 2 ]; do sleep 0.01; done 2> /dev/null
        echo ready >&2; while true; do sleep 0.05; done"""
    job = ["bash", ROOT / "docs/train.slurm"]
    with started(job, tmp_path, **on_slurm(tmp_path, vsr=task)) as process:
        assert [process.stderr.readline() for _ in range(2)] == ["ready\n"] * 2
        process.send_signal(signal.SIGUSR1)
        assert process.wait(timeout=60) == status
    assert len(list(tmp_path.glob("saved?"))) == 2 and (tmp_path / "requeued").exists() == requeued


@pytest.mark.parametrize(("has_nccl", "backend"), [(True, None), (False, "gloo")])
def test_without_nccl_the_processes_talk_over_gloo(tmp_path, monkeypatch, has_nccl, backend):
    monkeypatch.setattr(torch.distributed, "is_nccl_available", lambda: has_nccl)
    settings = {"_target_": "lightning.Trainer", "strategy": "ddp", "accelerator": "cpu"}
    trainer = make_trainer({"trainer": settings}, tmp_path, [])
    assert trainer.strategy.process_group_backend == backend


def iter_until(lines, word):
    for line in lines:
        yield line
        if word in line:
            return
