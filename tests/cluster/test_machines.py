"""Another MPI, another host, and a disk that fills up."""

import os
import subprocess
from contextlib import suppress
from pathlib import Path

from helpers import INSTANCES, ROOT, assert_same_run, cli, cli_json, command

from mpi_stackelberg.runlog.reader import load_log

SOLVE = "solve", INSTANCES / "aligned-n90-1.json", "--islands", 4, "--generations", 10
OPEN_MPI = "mpiexec.openmpi --allow-run-as-root --oversubscribe"


def shell(script):
    return subprocess.run(
        ["bash", "-euc", script], check=True, capture_output=True, text=True
    ).stdout


def test_the_mpi_tests_pass_under_open_mpi():
    env = {"MPIEXEC": OPEN_MPI, "MPI4PY_LIBMPI": "libmpi.so.40", "KILLS": "2"}
    files = (ROOT / "tests" / "parallel").glob("test_*.py")
    kept = "not killed_run or dense"  # The method of proof does not depend on the MPI library.
    done = cli("-xq", "-k", kept, "-p", "no:cacheprovider", *files, module="pytest", env=env)
    assert done.returncode == 0, done.stdout
    subprocess.run(
        [*OPEN_MPI.split(), "-n", "2", *command("--output", "a.h5")],
        env=os.environ | env,
        check=True,
    )
    assert "Open MPI" in load_log("a.h5").segments[0]["mpi"]


def test_mpichs_launcher_with_open_mpis_library_is_refused():
    done = cli(*SOLVE, ranks=2, env={"MPI4PY_LIBMPI": "libmpi.so.40"})
    assert done.returncode == 2 and done.stderr.count("does not match the MPI library") == 1


def test_a_run_spans_two_hosts_over_tcp():
    shell("""
        ip netns add other
        ip link add name here type veth peer name there netns other
        ip address add 10.78.0.1/24 dev here
        ip link set here up
        ip -n other address add 10.78.0.2/24 dev there
        ip -n other link set there up
        ip -n other link set lo up
        ip -n other route add default via 10.78.0.1
    """)
    enter = Path("enter").absolute()  # Stands in for ssh: enter -x HOST COMMAND...
    enter.write_text(
        '#!/bin/sh\nshift 2\nip netns exec other unshare --uts --ipc sh -c "hostname other; $*"\n'
    )
    enter.chmod(0o755)
    # UCX lists the interfaces from /sys, which has to be mounted anew in a namespace.
    launcher = ["unshare", "--mount", "sh", "-c", 'mount -t sysfs sysfs /sys && exec "$@"', "sh"]
    launcher += ["mpiexec", "-launcher", "ssh", "-launcher-exec", enter, "-localhost", "10.78.0.1"]
    launcher += ["-hosts", "localhost:2,10.78.0.2:2", "-n", "4"]
    env = os.environ | {"FI_PROVIDER": "tcp", "UCX_TLS": "tcp,self"}
    subprocess.run(
        [*launcher, *command(*SOLVE, "--output", "two.h5")], env=env, check=True, timeout=120
    )
    assert load_log("two.h5").ranks["host"].tolist() == ["localhost"] * 2 + ["other"] * 2
    received = shell("ip netns exec other cat /sys/class/net/there/statistics/rx_bytes")
    assert int(received) > 20_000
    cli_json(*SOLVE, "--output", "one.h5")
    assert_same_run("one.h5", "two.h5")


def test_a_full_disk_leaves_the_last_checkpoint():
    shell("mkdir disk; mount -t tmpfs -o size=8m tmpfs disk")
    try:
        cli_json(*SOLVE, "--output", "disk/a.h5")
        before = Path("disk/a.h5").read_bytes()
        with suppress(OSError), open("disk/filler", "wb") as filler:
            filler.write(bytes(2**23))
        done = cli("resume", "disk/a.h5", "--generations", 15, ranks=2)
        assert done.returncode == 2 and done.stderr.count("No space left on device") == 1
        assert Path("disk/a.h5").read_bytes() == before and len(os.listdir("disk")) == 2
        os.unlink("disk/filler")
        assert cli_json("resume", "disk/a.h5", "--generations", 15)["generations"] == 15
    finally:
        shell("umount disk")
