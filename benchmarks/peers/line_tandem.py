"""Five lognormal queues in tandem at load 0.8, simulated by LINE's `ldes` for so many ends of service."""

import json
import sys
import time

from line_solver import Exp, Lognormal, Network, OpenClass, Queue, SchedStrategy, Sink, SolverLDES, Source


def seconds_for(services):
    model = Network("tandem")
    source, queues = Source(model, "In"), [Queue(model, f"Q{n}", SchedStrategy.FCFS) for n in range(5)]
    sink, jobs = Sink(model, "Out"), OpenClass(model, "Job")
    source.setArrival(jobs, Exp(1))
    for queue in queues:
        queue.setService(jobs, Lognormal.fitMeanAndSCV(0.8, 2))
    model.link(Network.serialRouting(source, *queues, sink))
    began = time.perf_counter()
    SolverLDES(model, seed=1, samples=services).getAvgTable()
    return time.perf_counter() - began


count = int(float(sys.argv[1]))
seconds_for(1000)
# Its start-up does not count. An event is an arrival from outside or the end of a service, as in tcgen.
print("\n" + json.dumps({"events": count * 6 / 5, "seconds": seconds_for(count) - seconds_for(1000)}))
