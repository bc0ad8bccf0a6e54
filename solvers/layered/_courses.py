"""The time that a request takes through an activity graph, from two moments of each activity's time.

Activities count as independent. Where branches meet, each is given a time with its two moments: an
exponential one that is shifted if it varies less, and that is sometimes skipped if it varies more.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tcgen._layered.graphs import Choice, Fork, Graph, Join
from tcgen._numerics.graphs import forward_order

#: The panels of the quadrature end at these multiples of each exponential time.
_PANELS = np.array([0, 1, 3, 8, 24.0])
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)


class Time(NamedTuple):
    mean: float = 0.0
    variance: float = 0.0

    def then(self, other: "Time") -> "Time":
        return Time(self.mean + other.mean, self.variance + other.variance)


def mixed(parts: Sequence[tuple[float, Time]]) -> Time:
    """One of some times, each in proportion to its weight."""
    whole = sum(weight for weight, _ in parts) or 1.0
    mean = sum(weight * each.mean for weight, each in parts) / whole
    return Time(mean, sum(w * (each.variance + (each.mean - mean) ** 2) for w, each in parts) / whole)


def order_statistic(times: Sequence[Time], rank: int) -> Time:
    """The time until `rank` of some independent times are over."""
    if len(times) == 1:
        return times[0]
    mean, variance = np.array(times).T
    mean = np.maximum(mean, 1e-100)
    spread = np.maximum(np.sqrt(np.abs(variance)), 1e-6 * mean)
    shift, chance = np.maximum(mean - spread, 0), np.minimum(2 / (1 + (spread / mean) ** 2), 1)
    scale = (mean - shift) / chance
    ends = np.sort(np.append(shift[:, None] + scale[:, None] * _PANELS, 0))
    halves = np.diff(ends)[:, None] / 2
    at, weights = (ends[:-1, None] + halves * (_NODES + 1)).ravel(), (halves * _WEIGHTS).ravel()
    over = np.zeros((rank, len(at)))  # the chance that just so many are over
    over[0] = 1
    for runs in chance[:, None] * np.exp(-np.maximum(at - shift[:, None], 0) / scale[:, None]):
        over[1:], over[0] = over[1:] * runs + over[:-1] * (1 - runs), over[0] * runs
    left = weights * over.sum(axis=0)
    return Time(float(left.sum()), max(float(2 * left @ at - left.sum() ** 2), 0))


class Course(NamedTuple):
    """What follows from some point on.

    Flows arrive at `joins` whose forks lie before it, and the last of the others comes to its `end`. With the
    chance `replies`, there is a `reply`.
    """

    joins: dict[int, list[Time]]
    end: Time | None = None
    replies: float = 0.0
    reply: Time = Time()

    def after(self, time: Time) -> "Course":
        joins = {at: [time.then(each) for each in times] for at, times in self.joins.items()}
        return Course(joins, self.end and time.then(self.end), self.replies, time.then(self.reply))


class Courses:
    """The times of one request: until its `reply`, until its `end`, and the `delays` from fork to join."""

    def __init__(self, graph: Graph, times: Sequence[Time]) -> None:
        self._graph = graph
        self._from: dict[int, Course] = {}
        self.delays: dict[int, float] = {}
        for number in reversed(range(len(times))):
            rest = self._onward(number, graph.onward[number])
            if number in graph.replies:
                rest = rest._replace(replies=1.0, reply=Time())
            self._from[number] = rest.after(times[number])
        whole = self._from[0]
        self.end = whole.end or Time()
        self.reply = mixed([(whole.replies, whole.reply), (1 - whole.replies, self.end)])

    def _onward(self, source: int, target: int | None) -> Course:
        if target is None or target == self._graph.within[source]:
            return Course({}, Time())
        if target not in self._from:
            node = self._graph.nodes[target]
            if isinstance(node, Join):
                return Course({target: [Time()]})
            self._from[target] = (
                self._fork(target, node) if isinstance(node, Fork) else self._choice(target, node)
            )
        return self._from[target]

    def _choice(self, number: int, choice: Choice) -> Course:
        bodies, ways = [], []
        for option, chance in choice.options:
            course = self._onward(number, option)
            if option is not None and self._graph.within[option] == number:
                bodies.append((chance, course.end or Time()))
            else:
                ways.append((chance, course))
        whole = sum(chance for chance, _ in ways)
        joins = {
            at: [
                mixed([(p, way.joins[at][n]) for p, way in ways if way.joins.get(at, [])[n:]])
                for n in range(len(times))
            ]
            for at, times in ways[0][1].joins.items()
        }
        end = mixed([(p, way.end or Time()) for p, way in ways]) if any(way.end for _, way in ways) else None
        replying = [(p * way.replies, way.reply) for p, way in ways]
        rest = Course(joins, end, sum(p for p, _ in replying) / whole, mixed(replying))
        body, count = mixed(bodies), sum(chance for chance, _ in bodies) / whole
        return rest.after(Time(count * body.mean, count * (body.variance + (1 + count) * body.mean**2)))

    def _fork(self, number: int, fork: Fork) -> Course:
        courses = [self._from[each] for each in fork.branches]
        joins: dict[int, list[Time]] = defaultdict(list)
        late, counted = [], 0
        for at, join in (*self._graph.joins.items(), (0, None)):
            for course in courses[counted:]:
                for key, times in course.joins.items():
                    joins[key] += times
            counted = len(courses)
            if join and join.fork == number:
                times = joins.pop(at)
                time = order_statistic(times, join.quorum)
                self.delays[at] = time.mean
                late += [order_statistic(times, len(times))] if join.quorum < len(times) else []
                courses.append(self._onward(at, join.onward).after(time))
        ends = [*late, *(course.end for course in courses if course.end)]
        replier = max(courses, key=lambda course: course.replies)
        return Course(
            joins, order_statistic(ends, len(ends)) if ends else None, replier.replies, replier.reply
        )


def _successors(graph: Graph, number: int) -> list[tuple[int | None, float]]:
    node = graph.nodes.get(number)
    if isinstance(node, Choice):
        return node.options
    if isinstance(node, Fork):
        return [(each, 1.0) for each in node.branches]
    return [(node.onward, 1 / node.inputs)] if node else [(graph.onward[number], 1.0)]


def is_sequence(graph: Graph) -> bool:
    """Whether each activity runs once, after the other. Then means and variances just add up."""
    return all(isinstance(each, Choice) and len(each.options) == 1 for each in graph.nodes.values())


def early_visits(graph: Graph) -> list[float]:
    """How often a request runs each activity without having passed a reply on the way there."""
    flows = np.eye(len(graph.visits))
    for number in graph.visits.keys() - graph.replies:
        for target, share in _successors(graph, number):
            if target is not None:
                flows[target, number] -= share
    return [*np.linalg.solve(flows, np.eye(len(flows))[0])[: len(graph.names)].tolist()]


def branches(graph: Graph) -> dict[int, list[list[int]]]:
    """For each fork, the activities that belong to only one of its branches, branch by branch."""
    found = {}
    for number, fork in graph.nodes.items():
        if not isinstance(fork, Fork):
            continue
        stops = {None, graph.within[number], *(at for at, each in graph.joins.items() if each.fork <= number)}

        def onward(node: int, stops: set[int | None] = stops) -> list[int]:
            return [each for each, _ in _successors(graph, node) if each not in stops and each is not None]

        reached = [forward_order([each], onward) for each in fork.branches]
        found[number] = [
            [at for at in own if at < len(graph.names) and sum(at in each for each in reached) == 1]
            for own in reached
        ]
    return found
