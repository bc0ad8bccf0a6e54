"""The node library. Models reach these types by name; none of the Python classes is public."""

PROVIDES = {
    "node type": {
        "station": "._stations:Station",
        "MM1_loss": "._stations:MM1Loss",
        "MM1_PR_loss": "._stations:MM1PreemptiveLoss",
        "MM1_HOL_loss": "._stations:MM1HeadOfLineLoss",
        "M_arrival": "._stations:PoissonArrival",
        "arrival": "._arrival:Arrival",
        "simple_queue": "._queues:SimpleQueue",
        "ordered_queue": "._queues:OrderedQueue",
        "M_FCFS_loss_server": "._stations:ExponentialServer",
        "server": "._service.server:Server",
        "class_change": "._routers:ClassChange",
        "random_router": "._routers:RandomRouter",
        "round_robin_router": "._routers:RoundRobinRouter",
        "shortest_queue_router": "._shortest_queue:ShortestQueueRouter",
        "fork_loss": "._fork_join:Fork",
        "join_loss": "._fork_join:Join",
        "resource": "._resources:Resource",
        "acquire": "._resources:Acquire",
        "release": "._resources:Release",
        "mobile": "._mobile:Mobile",
        "place": "._petri:Place",
        "timed_transition": "._petri:TimedTransition",
        "immediate_transition": "._petri:ImmediateTransition",
        "component": "._handwritten:HandwrittenComponent",
        "transition": "._handwritten:HandwrittenTransition",
    },
    "interface": {
        "send": "._interfaces:Send",
        "take": "._interfaces:Take",
        "change": "._interfaces:Change",
    },
    "distribution": {
        "exp": "._distributions.phase_type:Exponential",
        "erlang": "._distributions.phase_type:Erlang",
        "hyperexp": "._distributions.phase_type:Hyperexponential",
        "coxian": "._distributions.phase_type:Coxian",
        "ph": "._distributions.phase_type:PhaseType",
        "fit": "._distributions.phase_type:Fit",
        "map": "._distributions.phase_type:MarkovianArrivals",
        "mmpp": "._distributions.phase_type:ModulatedPoisson",
    },
}


#: A plug-in may take one of these names for a type of its own.
PROVIDES_BY_DEFAULT = {
    "node type": {
        "source": "._arrival:Source",
        "server_group": "._service.crews:ServerGroup",
        "fork": "._families.fork:Fork",
        "join": "._families.fork:Join",
        "barrier": "._families.barrier:Barrier",
        "sink": "._routers:Sink",
        "timeout": "._families.timeout:Timeout",
        "reply": "._families.timeout:Reply",
    },
    "distribution": {
        "det": "._distributions.general:Fixed",
        "uniform": "._distributions.general:Uniform",
        "triangular": "._distributions.general:Triangular",
        "normal": "._distributions.general:Normal",
        "lognormal": "._distributions.general:Lognormal",
        "gamma": "._distributions.general:Gamma",
        "weibull": "._distributions.general:Weibull",
        "pareto": "._distributions.general:Pareto",
        "empirical": "._distributions.general:Empirical",
        "trace": "._distributions.general:Trace",
    },
}
