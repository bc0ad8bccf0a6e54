"""FCFS stations whose order of classes need not be stored.

If all of a station's jobs come from Poisson streams outside, the waiting jobs' classes are independent of
each other and of everything else. Serving them in random order keeps that so, and leaves the distribution of
the counts the same at every time. Only paths differ, and with them a job's own response time.
"""

from dataclasses import replace

from tcgen._generator.wired_node_type import WiredNodeType
from tcgen._problem.problem import Problem

from .options import Options


def without_needless_order(problem: Problem, options: Options) -> Problem:
    """A problem with the same measures and far fewer states, or else the same one."""
    network, find_outline = problem.description.network, problem.description.outline
    if network is None or find_outline is None or len(network.classes) < 2 or options.response_times:
        return problem
    outline = find_outline()
    if outline.obstacles or problem.description.job_measures or problem.description.fitted:
        return problem
    fed = {visit.centre for routes in outline.routes.values() for visit in routes}
    fed |= {visit.centre for visit in outline.population}
    nodes = []
    for node in network.nodes:
        node_type, centre = problem.registry.find("node type", node.type), outline.centres.get(node.name)
        if centre is not None and node.name not in fed and issubclass(node_type, WiredNodeType):
            node = node_type.without_order(node, centre)
        nodes.append(node)
    return problem if nodes == network.nodes else problem.with_network(replace(network, nodes=nodes))
