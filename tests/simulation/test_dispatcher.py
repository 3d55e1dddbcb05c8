"""The same seed gives the same answer, wherever the work is done."""

import json
from concurrent.futures import ThreadPoolExecutor

import pytest

import pepa
from pepa.simulation import dispatcher
from tests.samples import single

SPEC = single(0.05, 0.2, units=3, start_failure=0.1)
OPTIONS = {"seed": 1, "precision": 0.05, "seconds": 600}


@pytest.fixture(autouse=True)
def everything_is_sent(monkeypatch):
    monkeypatch.setattr(dispatcher, "_WORTH_SENDING", 0)


@pytest.mark.parametrize(("spec", "times"), [(SPEC, None), (SPEC, [20]), (single(1e-5, 0.2, units=3), None)])
def test_processes(spec, times):
    assert pepa.simulate(spec, times, jobs=2, **OPTIONS).to_dict() == pepa.simulate(spec, times, **OPTIONS).to_dict()


def test_a_cluster(cli):
    distributed = pytest.importorskip("distributed")
    command = ("simulate", "examples/models/retry.pepa", "--seed", 1, "--precision", 0.05, "--seconds", 600, "--json")
    with distributed.LocalCluster(
        n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        status, out, _ = cli(*command, "--scheduler", cluster.scheduler_address)
    assert (status, json.loads(out)) == (0, json.loads(cli(*command)[1]))


def test_a_fault_that_a_worker_finds_is_the_models():
    with pytest.raises(pepa.InputError, match="passive"):
        pepa.simulate(pepa.parse("P = (a, 1).(b, T).P; P"), jobs=2)


def test_workers_stop_when_the_time_is_out():
    with ThreadPoolExecutor(2) as executor, pytest.raises(pepa.LimitError, match="too few for an estimate"):
        pepa.simulate(SPEC, [1e15], seconds=0.5, executor=executor)
