"""The parallel parts on a real communicator. ../test_mpi.py starts these under mpiexec."""

import contextlib
import operator
import tempfile
import time
from functools import partial

import pytest
from brute import Brute
from helpers import wait_until
from tiny import tiny_problem

from mpi_stackelberg import solve
from mpi_stackelberg.model.errors import InputError
from mpi_stackelberg.parallel.channel import Channel
from mpi_stackelberg.parallel.ring import pass_around
from mpi_stackelberg.parallel.team import Layout, Team

pytestmark = pytest.mark.mpi(min_size=2)


@pytest.fixture(autouse=True)
def in_scratch_folder():
    """Not `tmp_path`: ranks that end together would race to tidy pytest's common folder."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        yield


@pytest.fixture
def comm():
    from mpi4py import MPI

    return MPI.COMM_WORLD


def test_collectives_reach_every_rank(comm):
    channel = Channel(comm)
    assert sorted(channel.agree([comm.rank], operator.add)) == list(range(comm.size))
    assert channel.broadcast(bytes(10**6 + comm.rank)) == bytes(10**6)


def test_a_refusal_on_rank_0_is_raised_everywhere(comm):
    def refuse():
        raise InputError("no")

    with pytest.raises(InputError, match="no"):
        Channel(comm).from_root(refuse)


def test_each_island_hears_from_the_one_before(comm):
    with Team(comm, Layout.plan(comm.size, 1, 7)).working() as team:
        own = team.layout.islands_of(team.pool)
        incoming = pass_around(team, {island: island for island in own})
    assert incoming == {island: (island - 1) % 7 for island in own}


def job(rank, number):
    time.sleep(0.1 if rank == 1 else 0.002)
    return number, rank


def test_a_pool_hands_jobs_to_whoever_is_free(comm):
    jobs = [partial(job, number=number) for number in range(60)]
    with Team(comm, Layout.plan(comm.size, comm.size, None)).working() as team:
        answers = team.lead(comm.rank, lambda pool: pool.map(jobs))
    numbers, ranks = zip(*comm.bcast(answers), strict=True)
    assert numbers == tuple(range(60)) and set(ranks) == set(range(comm.size))
    assert ranks.count(1) < ranks.count(0)


@pytest.mark.parametrize("seed", range(4))
def test_every_rank_gets_the_optimum(comm, seed):
    problem = tiny_problem(seed)
    Brute(problem).check(solve(problem, comm=comm, generations=5))


def test_each_communicator_of_the_caller_solves_its_own_problem(comm):
    half, problem = comm.Split(comm.rank % 2), tiny_problem(5 + comm.rank % 2)
    pending = half.isend("the caller's", (half.rank + 1) % half.size, 2)
    Brute(problem).check(solve(problem, comm=half))
    assert half.recv(tag=2) == "the caller's"
    pending.wait()


def test_a_failure_while_planning_reaches_every_rank(comm):
    with pytest.raises(RuntimeError if comm.rank else TypeError):
        solve(tiny_problem(0), comm=comm, output=1)


def fetch(team, kind, name, built):
    """The file, whose content is far too long for MPI to send before it is asked for."""
    with team.depot.turn(kind, name) as files:
        if name not in files:
            built.append((kind, name))
            time.sleep(0.05)
            files[name] = (kind + name).encode() * 10**5
        return files[name]


@pytest.mark.parametrize("threads", [True, False])
def test_each_file_of_a_kind_is_built_once_even_after_rank_0_is_done(comm, threads, monkeypatch):
    if not threads:
        monkeypatch.setattr(Team, "_threads_allowed", lambda _: False)
    kind, built, got = "xy"[comm.rank % 2], [], {}
    with Team(comm, Layout.plan(comm.size, 1, None)).working() as team:
        if comm.rank > 2 or comm.rank == comm.size - 1:  # If possible, not rank 0's neighbours.
            time.sleep(0.2)
            got = {name: fetch(team, kind, name, built) for name in "ab"}
    assert all(content == (kind + name).encode() * 10**5 for name, content in got.items())
    wanted = set(comm.allreduce([(kind, name) for name in got]))
    assert wanted and sorted(comm.allreduce(built)) == sorted(wanted)


def test_a_file_is_handed_out_while_rank_0_is_busy(comm):
    built = []
    with Team(comm, Layout.plan(comm.size, 1, None)).working() as team:
        if comm.rank:
            fetch(team, "x", "a", built)
        everyone = comm.Ibarrier()
        wait_until(everyone.Test, 20)
    assert comm.allreduce(built) == [("x", "a")]


def test_the_turn_passes_on_when_a_builder_gives_up(comm):
    built = []
    with Team(comm, Layout.plan(comm.size, 1, None)).working() as team:
        if comm.rank == 1:
            with pytest.raises(OSError), team.depot.turn("x", "a"):
                team.world.agree(0, max)
                time.sleep(0.1)
                raise OSError
        else:
            team.world.agree(0, max)
            fetch(team, "x", "a", built)
    assert comm.allreduce(built) == [("x", "a")]
