"""Seeded random models of the kinds that mislead a method that is not proved. Each has an exact answer."""

import math
import random


def thrashing(seed):
    """A queue that its own length slows down, and its rates of birth and death."""
    draw = random.Random(seed)
    rate, knee = round(draw.uniform(0.3, 0.9), 2), draw.choice([10, 40, 80, 200])
    power, patience = draw.choice([1, 2, 4]), draw.choice([30, 300, 1000, 4000])
    text = (
        f"Q: station(lambda={rate} mu=1 speed=1/(1+(Q.Length/{knee})^{power}) patience=exp(mean={patience}))"
    )
    return text, rate, lambda n: 1 / (1 + (n / knee) ** power) + (n - 1) / patience


def rare(seed):
    """A model and the key of a small measure of it."""
    draw = random.Random(seed)

    def queue(name, more=""):
        load = draw.uniform(0.1, 0.6)
        room = math.ceil(-draw.uniform(8, 12) / math.log10(load))
        return f"{name}: station(lambda={load:.2f} mu=1 nu={room} {more}) "

    servers, room = draw.randint(25, 60), draw.randint(8, 18)
    failures = f"failure=exp(rate=1e-{draw.randint(2, 7)}) repair=exp(rate={draw.uniform(0.1, 1):.2f})"
    kinds = [
        (queue("A") + queue("B") + queue("C"), "System.loss_probability"),
        (
            f"Q: station(lambda={servers * draw.uniform(0.2, 0.4):.1f} mu=1 servers={servers} nu={servers})",
            "Q.loss_rate",
        ),
        (queue("A") + queue("B") + "measure M = A.Length >= A.nu / 2 and B.Length >= B.nu / 2", "M"),
        (queue("A") + queue("B") + "measure M = max(A.Length / A.nu, B.Length / B.nu) >= 1", "M"),
        (
            queue("A", "t[B]=1") + f"B: station(mu={draw.uniform(0.9, 3):.2f} nu={room})",
            "System.loss_probability",
        ),
        (queue("Q", f"speed=1/(1+Q.Length/{draw.randint(15, 60)})"), "Q.loss_rate"),
        (
            queue("Q", failures),
            "Q.loss_rate",
        ),
        (
            queue("A", "t[C]=1")
            + queue("B", "t[C]=1")
            + f"C: station(mu={draw.uniform(2, 5):.2f} nu={room})",
            "C.loss_rate",
        ),
    ]
    return kinds[seed % len(kinds)]


def two_time_scales(seed):
    """A queue whose arrivals or servers change slowly, or not so slowly."""
    draw = random.Random(seed)
    slow, room = 10 ** draw.uniform(-6, -1.7), draw.choice([5, 20, 80])
    low, high = draw.uniform(0.3, 0.8), draw.uniform(0.9, 2)
    return f"""Q: station(lambda={low:.2f} + {high - low:.2f} * Mode  mu=1  nu={room})
        Mode: component(high=1)
        Up: transition(guard=Mode==0 rate={slow * draw.uniform(0.1, 1):.3g} set[Mode]=1)
        Down: transition(guard=Mode==1 rate={slow:.3g} set[Mode]=0)"""


def tied_line(seed):
    """A line of finite queues, which a pool, a common breakdown or an overflow may tie together."""
    draw = random.Random(seed)
    count, rate = draw.randint(5, 6), f"{draw.uniform(0.5, 1):.2f}"
    mu = f"{draw.uniform(1, 1.4):.2f}"

    def line(speed=mu, blocking="loss", last=""):
        return f"""Q[i in 1..{count - 1}]: station(mu={speed} nu=2 blocking={blocking} t[Q[i+1]]=1)
            Q[{count}]: station(mu={speed} nu=2 {last}) """

    source = f"In: M_arrival(lambda={rate} t[Q[1]]=1) "
    full = [f"Q[{n}].Length == 2" for n in range(1, count + 1)]
    room = [*(f"not ({each})" for each in full[:-1]), "true"]
    overflow = " ".join(f"t[Q[{n + 1}]] = {' and '.join([*full[:n], room[n]])}" for n in range(count))
    kinds = [
        source + line(blocking=draw.choice(["loss", "BAS", "BBS"])),
        source
        + line(f"{mu} * (1 - Off)")
        + f"""Off: component(high=1)
            Fail: transition(guard=Off==0 rate=0.02 set[Off]=1)
            Fix: transition(guard=Off==1 rate={draw.uniform(0.05, 0.2):.2f} set[Off]=0)""",
        f"In: M_arrival(lambda={rate} * {count} {overflow}) Q[i in 1..{count}]: station(mu=1 servers=2 nu=2)",
        f"""In: M_arrival(lambda={rate} t[A]=1) P: resource(units={count})
            A: acquire(resource=P nu=3 t[Q[1]]=1)
            R: release(resource=P) """
        + line(last="t[R]=1").replace("nu=2", ""),
    ]
    return kinds[seed % len(kinds)]


def closed_network(seed):
    """Several classes with unlike demands, at queues with one server or more."""
    draw = random.Random(seed)
    classes, count = "ABC"[: draw.randint(1, 3)], draw.randint(2, 4)
    lines = [f"classes {', '.join(classes)}"]
    for n in range(count):
        rates = " ".join(f"mu[{c}]={10 ** draw.uniform(-1, 1):.3g}" for c in classes)
        servers = draw.choice([1, 1, 1, 2, 5, "inf"] if n else [1])
        lines.append(f"Q{n}: station({rates} servers={servers} discipline=PS t[Q{(n + 1) % count}]=1)")
    jobs = " ".join(f"Q0.Length[{c}]={draw.choice([1, 2, 4, 8, 20])}" for c in classes)
    return "\n".join([*lines, f"Initialize: ({jobs})"])
