"""Random product-form networks, and their solution by summing over every state."""

import itertools
import math
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import strategies as st

import tcgen
from tcgen.solvers.product_form._arrays.demands import Demands

TIMES = st.sampled_from([0.0, 0.25, 0.5, 1.0, 1.0, 1.7, 3.1])


@st.composite
def closed_networks(draw, most_jobs=4, servers=(1,), delay=(0.0, 2.0, 7.5)):
    """Small, with equal and missing demands, which are the hard cases."""
    stations, chains = draw(st.integers(1, 3)), draw(st.integers(1, 3))

    def some(values, count):
        return draw(st.lists(values, min_size=count, max_size=count))

    demands = np.reshape(some(TIMES, stations * chains), (stations, chains))
    demands[0, ~demands.any(axis=0)] = 0.8
    populations = some(st.integers(1, most_jobs), chains)
    return Demands.of(
        demands, populations, some(st.sampled_from(delay), chains), some(st.sampled_from(servers), stations)
    )


def by_enumeration(network, room=60):
    """The product formula itself. An open chain has up to `room` jobs at each station."""
    stations = len(network.demands)
    is_open = network.rates > 0
    loads = network.demands * np.where(is_open, network.rates, 1)
    sizes = np.where(is_open, room, network.populations).astype(int) + 1
    local = np.array(list(np.ndindex(*sizes)))
    totals = local.sum(axis=1)
    factorials = np.array([float(math.factorial(n)) for n in range(totals.max() + 1)])
    weights = []
    for k in range(stations):
        speed = network.speeds.get(k, lambda _: 1.0)
        rates = [min(n, network.servers[k]) * speed(n) for n in range(1, totals.max() + 1)]
        products = np.cumprod([1.0, *rates])
        weights.append(
            factorials[totals] / products[totals] * (loads[k] ** local / factorials[local]).prod(axis=1)
        )
    closed = [tuple(row) for row in local[:, ~is_open]]
    summed = [dict.fromkeys(closed, 0.0) for _ in weights]
    for sums, each in zip(summed, weights, strict=True):
        for key, weight in zip(closed, each, strict=True):
            sums[key] += weight
    shares = [dict.fromkeys(closed, 0.0) for _ in weights]
    constant, thinking = 0.0, np.zeros((~is_open).sum())
    for state in itertools.product(*summed):
        rest = (network.populations[~is_open] - np.sum(state, axis=0)).astype(int)
        if (rest >= 0).all():
            weight = (network.think[~is_open] ** rest / factorials[rest]).prod()
            weight *= math.prod(sums[key] for sums, key in zip(summed, state, strict=True))
            constant += weight
            thinking += weight * rest
            for share, key in zip(shares, state, strict=True):
                share[key] += weight
    found = SimpleNamespace(constant=constant, lengths=[], busy=[], distributions=[], pairs=[])
    for k in range(stations):
        chances = weights[k] * [shares[k][key] / (summed[k][key] or 1) / constant for key in closed]
        found.lengths.append(chances @ local)
        found.pairs.append(chances @ (local * (local - 1)))
        found.busy.append(chances * np.minimum(totals, network.servers[k]) / np.maximum(totals, 1) @ local)
        found.distributions.append(np.bincount(totals, chances))
    return found


def repairman(jobs, think, servers):
    """The distribution of the jobs at a station with mean service time 1, exactly, as fractions."""
    weights = [Fraction(1)]
    for count in range(1, jobs + 1):
        weights.append(weights[-1] * (jobs - count + 1) / (think * min(count, servers)))
    total = sum(weights)
    return np.array([float(weight / total) for weight in weights])


def system(text, **parameters):
    return tcgen.load("m.qn", text=text, **parameters)


def assert_same(result, reference, rel=1e-8):
    """Every measure of the reference is in the result, with the same value."""
    for expected in reference:
        wanted = None if expected.value is None else pytest.approx(expected.value, rel=rel, abs=rel * 1e-3)
        assert result[expected.key].value == wanted, f"{result.method}: {expected.key}"


@st.composite
def bcmp_texts(draw, plain):
    """A closed network with every kind of station, in which A and B change into each other and C does not.

    If `plain`, every station is a delay or a single server of constant speed.
    """
    count, means = draw(st.integers(2, 3)), st.sampled_from([0.3, 0.5, 1, 2.2])
    lines = ["classes A, B, C"]
    for index in range(count):
        discipline = draw(st.sampled_from(["PS", "FCFS", "SIRO", "LCFS_PR"][: 3 + index]))
        servers = draw(st.sampled_from([1, 1, "inf"] if plain else [1, 2, "inf"]))
        settings = [f"discipline = {discipline}  servers = {servers}"]
        if not plain and draw(st.booleans()):
            settings.append(f"speed = 2 - 1 / (1 + Q{index}.Length)")
        if servers != "inf" and discipline != "PS" and (discipline, servers) != ("LCFS_PR", 1):
            settings.append(f"service = exp(mean = {draw(means)})")
        else:
            shape = draw(st.sampled_from(["exp(", "erlang(k = 2, "]))
            settings.append(f"service = exp(mean = {draw(means)})  service[B] = {shape}mean = {draw(means)})")
        ahead, stay = f"Q{(index + 1) % count}", draw(st.sampled_from([0.2, 0.5]))
        for kind, other in ("AB", "BA", "CC"):
            settings.append(f"t[{kind} -> {ahead}] = {1 - stay}  t[{kind} -> Q{index}, {other}] = {stay}")
        lines.append(f"Q{index}: station ( {'  '.join(settings)} )")
    jobs = draw(st.integers(1, 2)), draw(st.integers(0, 1))
    return "\n".join([*lines, "Initialize: ( Q0.Length[A] = {}  Q1.Length[C] = {} )".format(*jobs)])
