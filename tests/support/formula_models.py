"""Random open networks that have a closed form, with times that a chain can hold too."""

import random


def phases(pick, mean):
    return pick.choice(
        [
            f"exp(mean = {mean:.4g})",
            f"erlang(k = {pick.randint(2, 3)}, mean = {mean:.4g})",
            f"hyperexp(p = [0.8, 0.2], rates = [{2 / mean:.4g}, {1 / 3 / mean:.4g}])",
        ]
    )


def _last_queue(pick, rate, fed):
    """A station Q for the classes A and B, each of which comes at this rate; and what else it needs."""
    servers, load = pick.randint(2, 4), pick.uniform(0.2, 0.5)
    unlike = " ".join(f"service[{k}] = {phases(pick, load / rate * pick.uniform(0.2, 0.6))}" for k in "AB")
    alike = f"servers = {servers}  mu = {2 * rate / servers / load:.4g}"
    bulk = pick.choice(["", "" if fed else "bulk[A] = [0.6, 0.3, 0.1]"])
    switchover = " ".join(f"switchover[{k}] = {phases(pick, pick.uniform(0.1, 0.5) / rate)}" for k in "AB")
    return pick.choice(
        [
            f"{unlike}  discipline = {pick.choice(['HOL', 'PR', 'SEPT'])}  {bulk}",
            f"{unlike}  discipline = {pick.choice(['SIRO', 'PS'])}",
            f"{unlike}  discipline = PS  servers = {servers}",
            f"{unlike}  discipline = {pick.choice(['exhaustive', 'gated'])}  {switchover}",
            f"service = {phases(pick, load / rate / 4)}  discipline = limited  "
            f"switchover = {phases(pick, 0.1 / rate)}",
            f"{unlike}  servers = {servers - 1}  nu = {servers - 1}",
            f"{unlike}  servers = inf  {bulk}",
            f"{unlike}  setup = {phases(pick, 0.5 / rate)}  {bulk}",
            f"{alike}  discipline = {pick.choice(['FCFS', 'HOL', 'SIRO'])}",
            f"{alike}  patience = exp(mean = {pick.uniform(0.2, 2) / rate:.4g})",
        ]
    )


def formula_model(seed):
    pick = random.Random(seed)
    rate, kind = round(pick.uniform(0.3, 3), 2), pick.randrange(6)
    out = pick.choice(["", "t[Out] = 0.5 )  Out: random_router ("])
    if kind == 0:
        servers = pick.randint(1, 5)
        room = pick.choice(["", f"nu = {servers}"])
        source = f"In: arrival ( arrival = {phases(pick, 1 / rate)}  t[Q] = {pick.choice([1, 0.7])} )"
        service = rate / servers / pick.uniform(0.3, 0.9)
        return f"{source}  Q: station ( servers = {servers}  mu = {service:.4g}  {room}  {out} )"
    if kind < 4:
        return f"classes A, B  Q: station ( lambda = {rate}  {_last_queue(pick, rate, False)}  {out} )"
    first = pick.choice(
        [
            f"mu = {12 * rate:.4g}  t[F] = 0.2  t[Q] = 0.6",
            f"service = {phases(pick, 0.1 / rate)}  discipline = PS  t[A -> Q, B] = 0.9  t[B -> Q, A] = 0.9",
            f"service = {phases(pick, 1 / rate)}  servers = 2  nu = 2  t[Q] = 0.8  on_loss[Q] = 0.8",
        ]
    )
    while "nu" in (last := _last_queue(pick, rate, True)) and "nu" in first:
        pass
    return f"classes A, B  F: station ( lambda = {rate}  {first} )  Q: station ( {last}  {out} )"
