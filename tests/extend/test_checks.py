"""The shared checks pass every built-in plug-in, and catch each kind of broken promise."""

import time

import pytest
import timed_models

import tcgen
from tcgen._base.plugins import installed
from tcgen.extend import Centre, Job, Method, NodeType, Service, Visit
from tcgen.extend.provisional import Accuracy, Estimate, Form, Question, Rung
from tcgen.extend.provisional.testing import check_method, check_node_type

REGISTRY = installed()
FED = "In: M_arrival ( lambda = 1  t[X] = 1 )\n"
SINK = "\nQ: station ( mu = 2  nu = 2 )"
TWO = SINK + "\nR: station ( mu = 3  nu = 1 )"
PARTS = FED + "X: {} ( nu = 2  t[S] = 1 )\nS: {} ( mu = 2  t[Q] = 1 )" + SINK
POOL = """P: resource ( units = 1 )
X: acquire ( resource = P  nu = 2  t[Q] = 1 )
Q: station ( mu = 2  t[Give] = 1 )
Give: release ( resource = P )"""
PETRI = (
    FED
    + """X: place ( nu = 2 )
Y: place ( nu = 1 )
T: timed_transition ( rate = 2  input[X] = 1  output[Y] = 1 )
U: immediate_transition ( input[Y] = 1 )"""
)
FORK = (
    FED
    + """X: fork_loss ( Multiplier = 2  t[A] = 1  t[B] = 1 )
A: station ( mu = 2  nu = 1  t[J, 1] = 1 )
B: station ( mu = 2  nu = 1  t[J, 2] = 1 )
J: join_loss ( Multiplier = 2  nu = 1 )"""
)
HAND = "C: component ( high = 2 )\nUp: transition ( rate = 1  set[C] = (C + 1) % 3 )"
PRIORITIES = "X: {} ( priorities = 2  lambda = 1  mu = 3  nu = 2 )"
MODELS = {
    "station": """Q: station ( mu = 2  servers = 2  t[R] = 1 )
        R: station ( service = erlang(k = 2, mean = 1)  discipline = PS  t[Q] = 1 )
        Initialize: ( Q.Length = 3 )""",
    "MM1_loss": "X: MM1_loss ( lambda = 1  mu = 2  nu = 2  t[Q] = 0.5 )" + SINK,
    "MM1_PR_loss": PRIORITIES.format("MM1_PR_loss"),
    "MM1_HOL_loss": PRIORITIES.format("MM1_HOL_loss"),
    "source": "In: source ( interarrival_time = 2  t[Q] = 1 )" + SINK,
    "arrival": "In: arrival ( arrival = erlang(k = 2, mean = 1)  bulk = [0.5, 0.5]  t[Q] = 1 )" + SINK,
    **dict.fromkeys(["M_arrival", "simple_queue", "server"], PARTS.format("simple_queue", "server")),
    **dict.fromkeys(
        ["ordered_queue", "M_FCFS_loss_server"], PARTS.format("ordered_queue", "M_FCFS_loss_server")
    ),
    "class_change": "classes A, B\n" + FED + "X: class_change ( to = B  t[Q] = 1 )" + SINK,
    "random_router": FED + "X: random_router ( t[Q] = 0.3  t[R] = 0.5 )" + TWO,
    "round_robin_router": FED + "X: round_robin_router ( t[Q] = 1  t[R] = 1 )" + TWO,
    "shortest_queue_router": FED + "X: shortest_queue_router ( t[Q] = 1  t[R] = 1 )" + TWO,
    **dict.fromkeys(["fork_loss", "join_loss"], FORK),
    **dict.fromkeys(["resource", "acquire", "release"], FED + POOL),
    "mobile": "M: mobile ( at = Q )\nQ: station ( mu = 1  t[R] = 1 )\nR: station ( mu = 2  t[Q] = 1 )",
    **dict.fromkeys(["place", "timed_transition", "immediate_transition"], PETRI),
    **dict.fromkeys(["component", "transition"], HAND),
    **dict.fromkeys(["fork", "join"], timed_models.FORK),
    **dict.fromkeys(["timeout", "reply"], timed_models.TIMEOUT),
    **dict.fromkeys(["barrier", "sink"], timed_models.BARRIER),
    "server_group": timed_models.GROUP,
}


@pytest.mark.parametrize("name", REGISTRY.names("method"))
def test_each_method_keeps_to_what_it_declares(name):
    method = REGISTRY.find("method", name)
    check_method(method, settings={"seed": 1, "events": 300_000} if "seed" in method.settings else None)


@pytest.mark.parametrize("name", REGISTRY.names("node type"))
def test_each_node_type_keeps_to_what_it_declares(name):
    check_node_type(REGISTRY.find("node type", name), MODELS[name])


class Guess(Method):
    """Says that Q holds 1 job, which is so in M/M/1 at a load of one half, and in no other of the models."""

    name = "guess"
    needs = Form.NETWORK
    exact, interval = False, ()

    def solve(self, problem, options):
        return problem.result(
            "guess", [tcgen.Value("length", "Q", None, 1, *self.interval)], exact=self.exact
        )


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"needs": "network"}, "`needs` is no Form"),
        ({"name": "other"}, "names the method guess"),
        ({"exact": True}, "says that it is exact, and the method is APPROXIMATE"),
        (
            {"exact": True, "accuracy": Accuracy.EXACT},
            "finite.qn.*Q.length is called exact, and is 1 in place of 0.8387",
        ),
        ({"accuracy": Accuracy.BOUNDED}, "no value has an interval of the kind 'bound'"),
        ({"interval": (0.9, 1.1, "bound")}, "misses 0.8387"),
        ({"interval": (0.99, 1.01, "confidence")}, "misses 0.8387"),
        ({"answers": Question.OVER_TIME}, "not those at the time"),
        ({"answers": Question.LONG_RUN | Question.DISTRIBUTIONS}, "no curves"),
        ({"estimate": lambda *_: Estimate(Rung.FORMULA, 0)}, "on the exact rung FORMULA"),
        ({"estimate": lambda *_: Estimate(Rung.APPROXIMATION, time.perf_counter())}, "from call to call"),
        ({"solve": lambda _, problem, __: problem.space(max_states=1)}, "answers that on none"),
    ],
)
def test_a_method_that_breaks_a_promise_is_caught(changes, words):
    check_method(Guess)
    with pytest.raises(AssertionError, match=words):
        check_method(type("Broken", (Guess,), changes))


class Shelf(NodeType):
    """Holds up to two jobs, and serves them one at a time at the rate 1."""

    name = "shelf"

    def declare(self):
        self.jobs = self.component("Jobs", up_to=2)
        self.holds(self.jobs)

    def may_send(self, job):
        return 2 - self.jobs

    def fills(self, job):
        return {self.jobs: 1}

    def send(self, job, step):
        with step.when(self.jobs < 2):
            step.add(self.jobs)
        with step.otherwise():
            self.lose(job, step)

    def depart(self, step):
        step.add(self.jobs, -1)
        self.forward(Job(), step)

    def define(self):
        self.transition("service", self.jobs > 0, 1, self.depart)
        self.measure("length", self.jobs)


def claim_product_form(self, outline):
    outline.centres["X"] = Centre("X", "X", "FCFS", 1, {0: Service(2.0)})
    outline.arrivals[Visit("X", 0)] = 0.25


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"transparent": True}, "is `transparent`, and has components"),
        ({"send": lambda self, job, step: self.forward(job, step)}, "not `immediate`"),
        ({"may_send": lambda self, job: 1 - self.jobs}, "is 0 in .* does not `lose`"),
        ({"may_send": lambda self, job: -1}, "`may_send` of X is -1"),
        ({"fills": lambda self, job: {self.jobs: 2}}, "`fills` of X adds 2"),
        ({"depart": lambda self, step: step.add(self.jobs, -1)}, "`conserves_jobs`, but 'X: service'"),
        (
            {"outline": claim_product_form},
            "its `outline` gives X.length = 1, and its transitions give 0.2857",
        ),
    ],
)
def test_a_node_type_that_breaks_a_promise_is_caught(changes, words):
    text = "In: M_arrival ( lambda = 0.25  t[X] = 1 )\nX: shelf ( )"
    check_node_type(Shelf, text)
    with pytest.raises(AssertionError, match=words):
        check_node_type(type("Broken", (Shelf,), changes), text)
