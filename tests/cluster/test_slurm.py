"""Every script in jobs/, on a real one-node SLURM."""

import os
import shlex
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pandas
import pytest
from helpers import INSTANCES, ROOT, assert_same_run, cli, cli_json, command, wait_until
from manual import PAGES, follow

from mpi_stackelberg.runlog.reader import load_log

INSTANCE = INSTANCES / "aligned-n90-1.json"
SETTINGS = """
ClusterName=test
SlurmctldHost=localhost(127.0.0.1)
SlurmUser=root
AuthInfo=socket={folder}/munge.socket,cred_expire=5
CommunicationParameters=NoCtldInAddrAny,NoInAddrAny
StateSaveLocation={folder}/state
SlurmdSpoolDir={folder}/spool
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=sched_interval=1,batch_sched_delay=0
SlurmdParameters=config_overrides
NodeName=localhost NodeAddr=127.0.0.1 CPUs=16 State=UNKNOWN
PartitionName=all Nodes=localhost Default=YES State=UP
"""


def output_of(*arguments):
    return subprocess.run(list(map(str, arguments)), capture_output=True, text=True).stdout.strip()


@pytest.fixture(scope="module", autouse=True)
def slurm(in_namespaces):
    with ExitStack() as undo, pytest.MonkeyPatch.context() as patch:
        folder = Path(undo.enter_context(tempfile.TemporaryDirectory()))
        folder.chmod(0o755)

        def start(*arguments):
            server = undo.enter_context(subprocess.Popen(arguments))
            undo.callback(server.terminate)

        (folder / "key").write_bytes(os.urandom(128))
        (folder / "slurm.conf").write_text(SETTINGS.format(folder=folder))
        patch.setenv("SLURM_CONF", str(folder / "slurm.conf"))
        patch.setenv("STACKELBERG_SITE", str(ROOT / "jobs" / "site.sh"))
        patch.setenv("PYTHON", sys.executable)
        files = {
            "socket": "munge.socket",
            "key-file": "key",
            "pid-file": "pid",
            "seed-file": "seed",
        }
        start(
            "munged", "--foreground", "--force", *(f"--{k}={folder / v}" for k, v in files.items())
        )
        wait_until((folder / "munge.socket").exists)
        start("slurmctld", "-D")
        start("slurmd", "-D", "-N", "localhost")
        wait_until(lambda: output_of("sinfo", "-h", "-o", "%t") == "idle", 30)
        yield
        subprocess.run(["scancel", "--user=root"], check=True)
        wait_until(lambda: not output_of("squeue", "-h"))


def submit(script, overrides, *options, source=INSTANCE):
    arguments = ["sbatch", "--parsable", *overrides, ROOT / "jobs" / script, source, *options]
    return subprocess.check_output(list(map(str, arguments)), text=True).strip()


def finish(job):
    wait_until(lambda: not output_of("squeue", "-h", "-j", job))
    printed = "".join(path.read_text() for path in Path().glob("slurm-*.out"))
    states = output_of("squeue", "-h", "-t", "all", "-j", job, "-o", "%T").split()
    assert set(states) == {"COMPLETED"}, printed
    return printed


CASES = {
    "one-node.sbatch": ([], 8, 8, [0]),
    "many-nodes.sbatch": (["--nodes=1", "--ntasks-per-node=3"], 3, 3, [0]),
    "pools.sbatch": (["--ntasks=8"], 8, 2, [0]),
    "seeds.sbatch": (["--array=1-2"], 4, 4, [1, 2]),
}


def test_every_script_is_covered():
    tested_apart = {"long-run.sbatch", "experiment.sbatch", "study.sbatch"}
    assert {path.name for path in (ROOT / "jobs").glob("*.sbatch")} == CASES.keys() | tested_apart


@pytest.mark.parametrize("script", CASES)
def test_a_job_leaves_its_logs(script):
    overrides, ranks, islands, seeds = CASES[script]
    printed = finish(submit(script, overrides, "--generations", 5))
    logs = [load_log(path) for path in sorted(Path("runs").iterdir())]
    assert [log.parameters["seed"] for log in logs] == seeds
    assert printed.count("leader's objective") == len(seeds) and "\x1b" not in printed
    for log in logs:
        assert log.result.status == "feasible" and log.history["best"].shape == (5, islands)
        assert len(log.ranks["rank"]) == ranks and log.segments[0]["slurm_job"]


@pytest.mark.parametrize("launcher", ["srun --mpi=pmi2", "mpiexec"])
def test_a_long_run_requeues_itself_and_ends_as_an_unbroken_one(launcher, monkeypatch):
    monkeypatch.setenv("LAUNCHER", launcher)
    options = "--generations", 80, "--checkpoint-interval", 0
    job = submit("long-run.sbatch", ["--ntasks=2"], *options)
    log = Path(f"runs/long-run-{job}.h5")
    wait_until(lambda: log.exists() and load_log(log).result.generations >= 5)
    subprocess.run(["scancel", "--batch", "--signal=USR1", job], check=True)
    wait_until(lambda: output_of("squeue", "-h", "-j", job, "-o", "%T") in ("PENDING", ""))
    assert load_log(log).result.stopped_by == "signal"
    finish(job)
    assert len(load_log(log).segments) == 2
    cli_json("solve", INSTANCE, "--generations", 80, "--output", "unbroken.h5", ranks=2)
    assert_same_run("unbroken.h5", log)


def test_every_script_goes_on_from_its_log_after_a_requeue():
    endless = "--generations", 10**6, "--checkpoint-interval", 0, "--ranks-per-island", 1
    Path("plan.toml").write_text(
        f"instances = ['{INSTANCE}']\nseeds = 1\n"
        "methods.a = {generations = 1000000, checkpoint_interval = 0}"
    )
    one = ["--nodes=1", "--ntasks=1", "--ntasks-per-node=1"]
    jobs = [submit("experiment.sbatch", [*one, "--array=1"], source="plan.toml")]
    for script in [*CASES, "long-run.sbatch"]:
        jobs.append(submit(script, one + ["--array=3"] * (script == "seeds.sbatch"), *endless))

    def logs():
        return [load_log(path) for path in sorted(Path("runs").rglob("*.h5"))]

    def generations():
        time.sleep(0.5)  # Reading six logs without a pause would take a core from them.
        return np.array([log.result.generations for log in logs()])

    try:
        wait_until(lambda: np.count_nonzero(generations()) == len(jobs))
        outputs = list(Path().glob("slurm-*.out"))
        subprocess.run(["scontrol", "requeue", ",".join(jobs)], check=True)
        subprocess.run(["scontrol", "hold", ",".join(jobs)], check=True)
        wait_until(lambda: output_of("squeue", "-h", "-o", "%T").split() == ["PENDING"] * len(jobs))
        before = logs()
        for path in outputs:
            path.write_text("from the first start\n")
        subprocess.run(["scontrol", "release", ",".join(jobs)], check=True)
        wait_until(lambda: all(generations() > [log.result.generations for log in before]), 90)
    finally:
        subprocess.run(["scancel", *jobs], check=True)
        wait_until(lambda: not output_of("squeue", "-h"))
    for old, new in zip(before, logs(), strict=True):
        assert len(new.segments) == 2 and new.segments[0] == old.segments[0]
        kept = new.history["seconds_elapsed"][: old.result.generations]
        assert kept.tolist() == old.history["seconds_elapsed"].tolist()
    assert [path.read_text().count("from the first start") for path in outputs] == [1] * len(jobs)


def test_an_experiment_is_shared_out_over_an_array():
    Path("plan.toml").write_text(
        f"instances = ['{INSTANCE}']\nseeds = 3\nmethods.a.generations = 2"
    )
    array = ["--array=1,4,9", "--ntasks=2"]
    printed = finish(submit("experiment.sbatch", array, source="plan.toml"))
    assert [printed.count(f"seed {seed}:") for seed in (1, 2, 3)] == [1, 1, 1]
    assert "3 of 3 runs" in cli("experiment", "plan.toml", "--report").stdout


def test_the_tutorial_ends_with_a_checked_cluster_job():
    assert follow(PAGES["tutorial.md"], on_slurm=True).splitlines()[-1].startswith("verified")
    log = load_log("cluster.h5")
    assert (log.result.leader_objective, len(log.ranks["rank"])) == (13, 4)


def test_the_study_gives_the_same_table_as_an_array_as_on_a_desk():
    follow(PAGES["study.md"], on_slurm=True)
    desk, array = (pandas.read_csv(f"{folder}/study.csv") for folder in ("sweep", "array"))
    assert len(desk) == 9 and desk.emissions.tolist() == array.emissions.tolist()
    logs = [load_log(path) for path in sorted(Path("array").glob("*.h5"))]
    assert [log.start is not None for log in logs] == [False, True, True] * 3


def test_plain_srun_is_refused_and_a_single_run_works():
    solver = command("--generations", 1)
    done = subprocess.run(["srun", "-n", "3", *solver], capture_output=True, text=True)
    assert done.returncode == 2 and done.stderr.count("srun --mpi=pmi2") == 1
    assert not Path("runs").exists()
    finish(output_of("sbatch", "--parsable", "-n", 4, "--wrap", " ".join(solver)))
    assert len(list(Path("runs").iterdir())) == 1


def test_a_shell_from_srun_pty_may_solve_alone_but_not_through_plain_srun():
    solver = shlex.join(command("--generations", 1))
    Path("typed").write_text(f"""
        [ "$SLURM_PROCID" = 0 ] || exit 0
        {solver} </dev/null >/dev/null; echo $? >>codes
        srun --overlap -n 2 {solver} 2>refusal; echo $? >>codes
        sbatch --wait -n 1 --wrap {shlex.quote(solver)}; echo $? >>codes
    """)
    ours, theirs = os.openpty()
    with open(ours), open(theirs) as terminal:
        streams = dict.fromkeys(("stdin", "stdout", "stderr"), terminal)
        subprocess.run(["srun", "-n", "3", "--pty", "sh", "typed"], timeout=300, **streams)
    assert Path("codes").read_text().split() == ["0", "2", "0"]
    assert Path("refusal").read_text().count("srun --mpi=pmi2") == 1
