"""The parallel parts on a real communicator. tests/test_mpi.py starts these under mpiexec."""

import contextlib
import operator
import tempfile
import time
from functools import partial

import pytest
from brute import Brute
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
