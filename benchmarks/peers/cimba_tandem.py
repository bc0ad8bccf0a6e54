"""Five lognormal queues in tandem at load 0.8, simulated by Cimba up to the time given. It only counts."""

import json
import math
import sys
import time

import cimba as cb
from cimba import inputs

SIGMA = math.sqrt(math.log(1 + 2))


def service():
    return inputs.dist.lognormal(mean=math.log(0.8) - SIGMA**2 / 2, sigma=SIGMA)


class Tandem(cb.Model):
    gap: cb.Input[float] = inputs.dist.exponential(mean=1)
    s1: cb.Input[float] = service()
    s2: cb.Input[float] = service()
    s3: cb.Input[float] = service()
    s4: cb.Input[float] = service()
    s5: cb.Input[float] = service()
    q1: cb.Container
    q2: cb.Container
    q3: cb.Container
    q4: cb.Container
    q5: cb.Container
    done: cb.Output[float]

    @cb.process
    def arrivals(self):
        self.done = 0.0
        while True:
            cb.hold(self.gap.next())
            self.q1.put(1)

    @cb.process
    def server1(self):
        while True:
            self.q1.get(1)
            cb.hold(self.s1.next())
            self.q2.put(1)

    @cb.process
    def server2(self):
        while True:
            self.q2.get(1)
            cb.hold(self.s2.next())
            self.q3.put(1)

    @cb.process
    def server3(self):
        while True:
            self.q3.get(1)
            cb.hold(self.s3.next())
            self.q4.put(1)

    @cb.process
    def server4(self):
        while True:
            self.q4.get(1)
            cb.hold(self.s4.next())
            self.q5.put(1)

    @cb.process
    def server5(self):
        while True:
            self.q5.get(1)
            cb.hold(self.s5.next())
            self.done += 1


def simulate(duration):
    model = Tandem()
    results = cb.Experiment(model, replications=1, window=cb.Window(duration=duration), seed=1).run(workers=1)
    return float(results[model].done.values.sum())


simulate(10)  # compiles
began = time.perf_counter()
jobs = simulate(float(sys.argv[1]))
# An event is an arrival from outside or the end of a service, as in tcgen.
print(json.dumps({"events": 6 * jobs, "seconds": time.perf_counter() - began}))
