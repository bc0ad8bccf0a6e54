from dataclasses import replace

import numpy as np
import pytest
import scipy.linalg
import scipy.stats
from hypothesis import Phase, assume, given, settings
from job_level import networks, text_of
from networks import load, long_run, measures

from tcgen import LimitError, NotApplicableError
from tcgen._base.plugins import installed
from tcgen._generator.storage.tagging import DONE, NONE, RUNNING
from tcgen._generator.subjects import named_subject
from tcgen._generator.translation import translate
from tcgen._generator.wiring import Wiring
from tcgen._space.explore import explore


def phase_type(text, subject):
    """The response time as (start vector, generator), by dense algebra on the tagged chain."""
    network = load(text)._problem.description.network
    model, wiring = translate(
        network,
        installed(),
        tagging=named_subject(Wiring(network, installed()), subject, "response_time", None),
    )
    tag = wiring.draft.tag.state
    model = replace(model, classes=tuple(replace(c, guard=c.guard & (tag < DONE)) for c in model.classes))
    space = explore(model, max_states=600)
    generator, states = space.generator().toarray(), space.values([tag])[:, 0]
    untagged = generator[states == NONE][:, states == NONE]
    untagged -= np.diag(untagged.sum(axis=1))
    flow = long_run(untagged) @ generator[states == NONE]
    running = states == RUNNING
    return flow[running] / flow[running | (states == DONE)].sum(), generator[running][:, running]


def mean(text, subject):
    start, generator = phase_type(text, subject)
    return np.linalg.solve(-generator.T, start).sum()


def test_a_finite_mm1_queue_gives_a_mixture_of_erlang_times():
    start, generator = phase_type("Q: MM1_loss ( lambda = 1  mu = 2  nu = 3 )", "Q")
    found = np.array([4, 2, 1]) / 7
    beyond = sum(p * scipy.stats.gamma(n + 1, scale=0.5).sf(0.8) for n, p in enumerate(found))
    assert (start @ scipy.linalg.expm(0.8 * generator)).sum() == pytest.approx(beyond)


@settings(max_examples=6, phases=[Phase.generate])
@given(networks(most_stations=2, blockings=("loss", "BAS", "RS")))
def test_the_tagged_jobs_mean_time_is_littles(stations):
    # Some jobs of each class leave from each station, so none can stay for ever.
    for each in stations:
        each.routes = [[(min(chance, 0.75), to) for chance, to in routes] for routes in each.routes]
    text = text_of(stations)
    try:
        assume(load(text)._problem.space(max_states=30))
        found = measures(text)
        assume(
            found["System.throughput"] > 1e-6
            and min(found[f"S{n}.throughput"] for n in range(len(stations))) > 1e-6
        )
        for subject in ("S0", "System"):
            assert mean(text, subject) == pytest.approx(found[f"{subject}.response_time"], rel=1e-8)
    except LimitError:
        assume(False)


@pytest.mark.parametrize(
    ("text", "subject", "key"),
    [
        ("Q: station ( lambda = 1  bulk = [0.5, 0, 0.5]  mu = 3  nu = 4 )", "Q", "Q.response_time"),
        ("Q: MM1_PR_loss ( priorities = 2  lambda = 1  mu = 3  nu = 2 )", "Q[2]", "Q.response_time[2]"),
        (
            "classes A, B  Q: station ( lambda = 1  mu = 3  nu = 3"
            "  discipline = gated  switchover = exp(rate = 4) )",
            "Q[B]",
            "Q.response_time[B]",
        ),
        (
            """In: M_arrival ( lambda = 1  t[Get] = 1 )  Pool: resource ( units = 2 )
            Get: acquire ( resource = Pool  nu = 2  t[Q] = 1 )  Q: station ( mu = 2  t[Put] = 1 )
            Put: release ( resource = Pool )""",
            "System",
            "System.response_time",
        ),
    ],
)
def test_bulks_priorities_polling_and_resources(text, subject, key):
    assert mean(text, subject) == pytest.approx(measures(text)[key])


def test_a_job_that_is_split_cannot_be_followed():
    text = "A: M_arrival ( lambda = 1 t[F] = 1 ) F: fork_loss ( t[Q] = 2 ) Q: MM1_loss ( mu = 3 nu = 4 )"
    with pytest.raises(NotApplicableError, match="through F"):
        phase_type(text, "System")
