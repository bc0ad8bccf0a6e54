# Written by `python docs/generate.py` from the node types' own declarations.
# fmt: off
# ruff: noqa: E501

from collections.abc import Iterable, Mapping
from typing import Any, Literal, Protocol, Self, TypeAlias

class _Frozen(Protocol):
    def ppf(self, q: Any, /) -> Any: ...

_Number: TypeAlias = float | str
_List: TypeAlias = Iterable[float] | str
_Time: TypeAlias = float | str | Iterable[float] | _Frozen

class NodeMethods:
    def station(self, name: str, /, *, service_rate: _Time | Mapping[Any, _Time] = ..., service_time: _Time | Mapping[Any, _Time] = ..., mu: _Time | Mapping[Any, _Time] = ..., service: _Time | Mapping[Any, _Time] = ..., servers: _Number = ..., discipline: Literal['FCFS', 'PS', 'LCFS_PR', 'SIRO', 'HOL', 'PR', 'exhaustive', 'gated', 'limited', 'LCFS', 'SJF', 'LJF', 'SRPT', 'SEPT', 'LEPT', 'DPS', 'GPS'] = ..., rank: _Number | Mapping[Any, _Number] = ..., weight: _Number | Mapping[Any, _Number] = ..., preemption: Literal['resume', 'restart', 'resample'] = ..., batch: _List = ..., setup: _Time | Mapping[Any, _Time] = ..., setup_after: Literal['idle', 'change', 'either'] = ..., blocking: Literal['loss', 'BAS', 'BBS', 'RS', 'RS_fixed'] = ..., speed: _Number = ..., speeds: _List = ..., rate_at: Literal['always', 'start'] = ..., limit: _Number = ..., switchover: _Time | Mapping[Any, _Time] = ..., failure: _Time = ..., repair: _Time = ..., repairers: _Number = ..., fails: Literal['always', 'working'] = ..., arrival_rate: _Time | Mapping[Any, _Time] = ..., interarrival_time: _Time | Mapping[Any, _Time] = ..., lambda_: _Time | Mapping[Any, _Time] = ..., arrival: _Time | Mapping[Any, _Time] = ..., bulk: _List | Mapping[Any, _List] = ..., on_loss: Mapping[Any, _Number] = ..., on_abandon: Mapping[Any, _Number] = ..., capacity: _Number | Mapping[Any, _Number] = ..., nu: _Number | Mapping[Any, _Number] = ..., patience: _Time | Mapping[Any, _Time] = ..., t: Mapping[Any, _Number] = ...) -> Self:
        """The everyday node: an `arrival`, an `ordered_queue` and a `server` under one name."""
    def MM1_loss(self, name: str, /, *, service_rate: _Number | Mapping[Any, _Number] = ..., mu: _Number | Mapping[Any, _Number] = ..., capacity: _Number | Mapping[Any, _Number] = ..., nu: _Number | Mapping[Any, _Number] = ..., arrival_rate: _Number | Mapping[Any, _Number] = ..., lambda_: _Number | Mapping[Any, _Number] = ..., t: Mapping[Any, _Number] = ...) -> Self:
        """Poisson arrivals, a queue and one exponential FCFS server. A job sent to a full node is lost."""
    def MM1_PR_loss(self, name: str, /, *, priorities: _Number = ..., service_rate: _Number | Mapping[Any, _Number] = ..., mu: _Number | Mapping[Any, _Number] = ..., capacity: _Number | Mapping[Any, _Number] = ..., nu: _Number | Mapping[Any, _Number] = ..., arrival_rate: _Number | Mapping[Any, _Number] = ..., lambda_: _Number | Mapping[Any, _Number] = ..., t: Mapping[Any, _Number] = ...) -> Self:
        """Like `MM1_loss`, with a queue for each priority. A job interrupts the service of a lower one."""
    def MM1_HOL_loss(self, name: str, /, *, priorities: _Number = ..., service_rate: _Number | Mapping[Any, _Number] = ..., mu: _Number | Mapping[Any, _Number] = ..., capacity: _Number | Mapping[Any, _Number] = ..., nu: _Number | Mapping[Any, _Number] = ..., arrival_rate: _Number | Mapping[Any, _Number] = ..., lambda_: _Number | Mapping[Any, _Number] = ..., t: Mapping[Any, _Number] = ...) -> Self:
        """Like `MM1_PR_loss`, but a service is never interrupted."""
    def M_arrival(self, name: str, /, *, arrival_rate: _Number | Mapping[Any, _Number] = ..., lambda_: _Number | Mapping[Any, _Number] = ..., t: Mapping[Any, _Number] = ...) -> Self:
        """A Poisson source. A `lambda` without an index is one stream of the first class."""
    def arrival(self, name: str, /, *, arrival_rate: _Time | Mapping[Any, _Time] = ..., interarrival_time: _Time | Mapping[Any, _Time] = ..., lambda_: _Time | Mapping[Any, _Time] = ..., arrival: _Time | Mapping[Any, _Time] = ..., bulk: _List | Mapping[Any, _List] = ..., t: Mapping[Any, _Number] = ...) -> Self:
        """A source of jobs: Poisson, MAP, or with any time between them; one at a time or in bulk."""
    def simple_queue(self, name: str, /, *, on_loss: Mapping[Any, _Number] = ..., on_abandon: Mapping[Any, _Number] = ..., capacity: _Number | Mapping[Any, _Number] = ..., nu: _Number | Mapping[Any, _Number] = ..., patience: _Time | Mapping[Any, _Time] = ..., t: Mapping[Any, _Number] = ...) -> Self:
        """A passive waiting room that counts its jobs by class. A job stays in it while it is being served."""
    def ordered_queue(self, name: str, /, *, on_loss: Mapping[Any, _Number] = ..., on_abandon: Mapping[Any, _Number] = ..., capacity: _Number | Mapping[Any, _Number] = ..., nu: _Number | Mapping[Any, _Number] = ..., patience: _Time | Mapping[Any, _Time] = ..., t: Mapping[Any, _Number] = ...) -> Self:
        """A waiting room whose jobs keep their order of arrival, as FCFS needs for several classes."""
    def M_FCFS_loss_server(self, name: str, /, *, service_rate: _Number | Mapping[Any, _Number] = ..., mu: _Number | Mapping[Any, _Number] = ..., t: Mapping[Any, _Number] = ...) -> Self:
        """One exponential FCFS server for the queue that routes to it. A job sent to a full node is lost."""
    def server(self, name: str, /, *, service_rate: _Time | Mapping[Any, _Time] = ..., service_time: _Time | Mapping[Any, _Time] = ..., mu: _Time | Mapping[Any, _Time] = ..., service: _Time | Mapping[Any, _Time] = ..., servers: _Number = ..., discipline: Literal['FCFS', 'PS', 'LCFS_PR', 'SIRO', 'HOL', 'PR', 'exhaustive', 'gated', 'limited', 'LCFS', 'SJF', 'LJF', 'SRPT', 'SEPT', 'LEPT', 'DPS', 'GPS'] = ..., rank: _Number | Mapping[Any, _Number] = ..., weight: _Number | Mapping[Any, _Number] = ..., preemption: Literal['resume', 'restart', 'resample'] = ..., batch: _List = ..., setup: _Time | Mapping[Any, _Time] = ..., setup_after: Literal['idle', 'change', 'either'] = ..., blocking: Literal['loss', 'BAS', 'BBS', 'RS', 'RS_fixed'] = ..., speed: _Number = ..., speeds: _List = ..., rate_at: Literal['always', 'start'] = ..., limit: _Number = ..., switchover: _Time | Mapping[Any, _Time] = ..., failure: _Time = ..., repair: _Time = ..., repairers: _Number = ..., fails: Literal['always', 'working'] = ..., t: Mapping[Any, _Number] = ...) -> Self:
        """Servers for the queues that route to it, with any service time, discipline and blocking rule."""
    def class_change(self, name: str, /, *, to: _Number | Mapping[Any, _Number] = ..., t: Mapping[Any, _Number] = ...) -> Self:
        """Gives a job a new class, and then routes it as a job of that class."""
    def random_router(self, name: str, /, *, t: Mapping[Any, _Number] = ...) -> Self:
        """Sends each job along one of its routes at random. The probabilities may depend on the state."""
    def round_robin_router(self, name: str, /, *, turns: Literal['together', 'spread'] = ..., t: Mapping[Any, _Number] = ...) -> Self:
        """Sends jobs to its targets in turn; `t[Q] = 2` gives Q two turns in a row."""
    def shortest_queue_router(self, name: str, /, *, sample: _Number = ..., cost: Mapping[Any, _Number] = ..., by: Literal['length', 'response_time', 'service_time'] = ..., t: Mapping[Any, _Number] = ...) -> Self:
        """Sends a job to the target with the fewest jobs among those that have room; a tie is drawn at random."""
    def fork_loss(self, name: str, /, *, Multiplier: _Number = ..., t: Mapping[Any, _Number] = ...) -> Self:
        """Sends a copy of each job to every target, or loses it whole if one is full. `t[Q] = 2` sends two."""
    def join_loss(self, name: str, /, *, Multiplier: _Number = ..., capacity: _Number = ..., nu: _Number = ..., t: Mapping[Any, _Number] = ...) -> Self:
        """Local queues, chosen as `t[Join, 2]`. When none is empty, one job of each goes on as one."""
    def resource(self, name: str, /, *, units: _Number = ..., limit: _Number | Mapping[Any, _Number] = ..., t: Mapping[Any, _Number] = ...) -> Self:
        """A pool of units, for `acquire` and `release`. `Name.InUse` and `Name.Free` read it."""
    def acquire(self, name: str, /, *, resource: str = ..., units: _Number | Mapping[Any, _Number] = ..., on_loss: Mapping[Any, _Number] = ..., on_abandon: Mapping[Any, _Number] = ..., capacity: _Number = ..., nu: _Number = ..., patience: _Time | Mapping[Any, _Time] = ..., rank: _Number | Mapping[Any, _Number] = ..., t: Mapping[Any, _Number] = ...) -> Self:
        """A job takes units of a resource and goes on, or waits here. Freed units go to the first job they suit."""
    def release(self, name: str, /, *, resource: str = ..., units: _Number | Mapping[Any, _Number] = ..., t: Mapping[Any, _Number] = ...) -> Self:
        """A job gives units of a resource back and goes on."""
    def mobile(self, name: str, /, *, at: str = ..., t: Mapping[Any, _Number] = ...) -> Self:
        """One named job, which is a class of its own and ranks below the declared classes."""
    def place(self, name: str, /, *, tokens: _Number = ..., capacity: _Number = ..., nu: _Number = ..., t: Mapping[Any, _Number] = ...) -> Self:
        """A place. Expressions read its tokens by its name. A job that is sent to it becomes a token."""
    def timed_transition(self, name: str, /, *, input: Mapping[Any, _Number] = ..., output: Mapping[Any, _Number] = ..., inhibit: Mapping[Any, _Number] = ..., guard: _Number = ..., when_full: Literal['disables', 'loses'] = ..., rate: _Number = ..., probability: _Number = ..., delay: _Time = ..., servers: _Number = ..., t: Mapping[Any, _Number] = ...) -> Self:
        """A Petri net's transition that fires after a time. With routes, each firing sends a job."""
    def immediate_transition(self, name: str, /, *, input: Mapping[Any, _Number] = ..., output: Mapping[Any, _Number] = ..., inhibit: Mapping[Any, _Number] = ..., guard: _Number = ..., when_full: Literal['disables', 'loses'] = ..., weight: _Number = ..., priority: _Number = ..., t: Mapping[Any, _Number] = ...) -> Self:
        """A Petri net's transition that fires at once. Of those with the highest priority, weights choose one."""
    def component(self, name: str, /, *, low: _Number = ..., high: _Number = ..., initial: _Number = ..., t: Mapping[Any, _Number] = ...) -> Self:
        """An integer of the state. Expressions read it by the node's name, and it reports its `mean`."""
    def transition(self, name: str, /, *, rate: _Number = ..., probability: _Number = ..., delay: _Time = ..., guard: _Number = ..., set: Mapping[Any, _Number] = ..., t: Mapping[Any, _Number] = ...) -> Self:
        """A transition class. Its `set` values read the old state. With routes, each firing sends a new job."""
    def source(self, name: str, /, *, arrival_rate: _Time | Mapping[Any, _Time] = ..., interarrival_time: _Time | Mapping[Any, _Time] = ..., lambda_: _Time | Mapping[Any, _Time] = ..., arrival: _Time | Mapping[Any, _Time] = ..., bulk: _List | Mapping[Any, _List] = ..., t: Mapping[Any, _Number] = ...) -> Self:
        """Where jobs come from: at an `arrival_rate`, or with any `interarrival_time`. It is an `arrival`."""
    def server_group(self, name: str, /, *, at: str = ..., service_rate: _Time | Mapping[Any, _Time] = ..., service_time: _Time | Mapping[Any, _Time] = ..., mu: _Time | Mapping[Any, _Time] = ..., service: _Time | Mapping[Any, _Time] = ..., servers: _Number = ..., t: Mapping[Any, _Number] = ...) -> Self:
        """Further servers at a station, with their own times and hours. They serve only the classes with a `mu`."""
    def fork(self, name: str, /, *, only: Mapping[Any, _Number] = ..., subset: _List | Mapping[Any, _List] = ..., t: Mapping[Any, _Number] = ...) -> Self:
        """Splits a job into a part for each target; `t[Q] = 2` sends two. The job goes on from its `join`."""
    def join(self, name: str, /, *, fork: str = ..., quorum: _Number | Mapping[Any, _Number] = ..., at_most: _Number | Mapping[Any, _Number] = ..., others: Mapping[Any, _Number] = ..., t: Mapping[Any, _Number] = ...) -> Self:
        """A job goes on, in its own class, when its parts from the `fork` are in. Later parts just end here."""
    def barrier(self, name: str, /, *, quorum: _Number | Mapping[Any, _Number] = ..., t: Mapping[Any, _Number] = ...) -> Self:
        """The parts of a job wait here until enough of them have come. Later parts, and whole jobs, just pass."""
    def sink(self, name: str, /, *, clocked: _Number = ..., t: Mapping[Any, _Number] = ...) -> Self:
        """Jobs leave the network here. A job without a route leaves anyway, so this only counts them."""
    def timeout(self, name: str, /, *, after: _Time = ..., retries: _Number = ..., backoff: _Time = ..., late: Literal['continues', 'withdrawn'] = ..., on_abandon: Mapping[Any, _Number] = ..., t: Mapping[Any, _Number] = ...) -> Self:
        """A job sends a request along the routes, and goes on from the `reply` when that has come there."""
    def reply(self, name: str, /, *, timeout: str = ..., t: Mapping[Any, _Number] = ...) -> Self:
        """The end of the stretch that a `timeout` watches. A job whose request is in time goes on from here."""
