"""Layered models for the tests: a short way to write one, and seeded random ones with every feature."""

import random

import tcgen


def srvn(processors: str, tasks: str, entries: str) -> str:
    return f"P 0\n{processors}\n-1\nT 0\n{tasks}\n-1\nE 0\n{entries}\n-1\n"


def load(processors: str, tasks: str, entries: str, **parameters: float) -> tcgen.System:
    return tcgen.load("model.lqn", parameters, text=srvn(processors, tasks, entries))


def varied_model(seed: int, users: int = 2, most_replicas: int = 2) -> str:
    """Three to five tasks, each of which calls only later ones."""
    draw = random.Random(seed)
    count = draw.randint(3, 5)
    copies = [draw.choice([1, 1, most_replicas]) for _ in range(count)]
    hosts = [
        f"p P{n} {draw.choice(['f', 'f', 's 1', 'h', 'p', 'r', 'i'])} m {draw.choice([1, 1, 2])}"
        for n in "01"
    ]
    hosts.append(f"p P2 f r {most_replicas} R 2")
    tasks, entries, fans = [], [], set()
    names = [[f"E{n}{e}" for e in "ab"[: draw.choice([1, 1, 2])]] for n in range(count)]
    customers = draw.choice([1, 1, 2])
    for n, own in enumerate(names):
        host = f"P{draw.randint(0, 2 if copies[n] > 1 else 1)} {draw.randint(0, 1)} r {copies[n]}"
        if n < customers:
            think = f"m {draw.randint(1, users)} z {draw.choice([0, 3 * users])}"
            tasks.append(f"t T{n} r {' '.join(own)} -1 {host} {think}")
        else:
            tasks.append(
                f"t T{n} {draw.choice('nnhi')} {' '.join(own)} -1 {host} m {draw.choice([1, 1, 2, users])}"
            )
        for entry in own:
            demands = [draw.choice([0, 0.3, 0.5, 1]), draw.choice([0, 0, 0.4]), draw.choice([0, 0, 0, 0.2])]
            demands[0] += 0.5 * (n == count - 1)
            entries += [f"s {entry} {' '.join(map(str, demands))} -1", f"p {entry} {draw.randint(0, 1)}"]
            entries += [f"c {entry} {draw.choice([0.5, 3])} -1"] * (draw.random() < 0.2)
            entries += [f"Z {entry} 0.5 -1"] * (draw.random() < 0.15)
            entries += [f"f {entry} 1 1 -1"] * (fixed := draw.random() < 0.4)
            entries += [f"a {entry} 0.02"] * (n >= customers and draw.random() < 0.1)
            later = [(m, target) for m in range(max(n + 1, customers), count) for target in names[m]]
            for number, (m, target) in enumerate(draw.sample(later, min(len(later), draw.randint(1, 2)))):
                key = (
                    "y"
                    if n < customers and not number
                    else draw.choice("yyyyzF" if n >= customers else "yyyz")
                )
                mean = 0.4 if key == "F" else 1 if fixed else 0.1 if key == "z" else draw.choice([0.5, 1, 2])
                entries.append(
                    f"{key} {entry} {target} {'0 ' * (key != 'F' and draw.random() < 0.2)}{mean} -1"
                )
                fans.add(f"O T{n} T{m} {1 if copies[n] == copies[m] else copies[m]}")
    return srvn("\n".join(hosts), "\n".join([*tasks, *sorted(fans)]), "\n".join(entries))


def graph_model(seed: int, users: int = 2) -> str:
    """Users call a server whose entry is a random nest of sequences, OR-forks, AND-forks and loops."""
    draw, lines, arrows = random.Random(seed), [], []

    def activity() -> str:
        name = f"a{len(lines)}"
        lines.append(f"s {name} {draw.choice([0.2, 0.5, 1])}" + f" y {name} q 0.5" * (draw.random() < 0.25))
        return name

    def block(first: str, depth: int) -> str:
        """Add what follows an activity, and return the last one."""
        kind = draw.choice(["then", "or", "and", "loop"]) if depth else None
        if kind is None:
            return first
        left, last = activity(), activity()
        if kind == "then":
            arrows.append(f"{first} -> {left}")
            arrows.append(f"{block(left, depth - 1)} -> {last}")
        elif kind == "loop":
            arrows.append(f"{first} -> 1.5 * {left}, {last}")
        else:
            right = activity()
            fork, sign = (f"(0.3){left} + (0.7){right}", "+") if kind == "or" else (f"{left} & {right}", "&")
            arrows.append(f"{first} -> {fork}")
            arrows.append(f"{block(left, depth - 1)} {sign} {right} -> {last}")
        return last

    last = block(activity(), 2)
    arrows.append(f"{last}[e]" + (f" -> {activity()}" if draw.random() < 0.4 else ""))
    hosts = f"p D i p H {draw.choice(['f', 's 1', 'f m 2', 'i'])} p K f"
    tasks = f"t U r u -1 D m {users} z 3 t T n e -1 H m {draw.choice([1, 2])} t Db n q -1 K"
    text = srvn(hosts, tasks, "s u 0.5 -1 y u e 1 -1 y u q 0.5 -1 A e a0 s q 0.4 -1")
    return text + "A T\n" + "\n".join(lines) + "\n:\n" + ";\n".join(arrows) + "\n-1\n"
