"""Replay arrivals through a small model in Ciw: `ciw_replay.py CASE LOG.csv`. See suites/ciw_check.py."""

import csv
import json
import math
import sys
from pathlib import Path

import ciw
from ciw.dists import Deterministic, Sequential

case, rows = sys.argv[1], list(csv.DictReader(Path(sys.argv[2]).read_text().splitlines()))
first, second = (Sequential([*(float(row[name]) for row in rows), math.inf]) for name in ("a", "b"))
one = {
    "arrival_distributions": [first],
    "service_distributions": [Deterministic(0.8)],
    "number_of_servers": [1],
}
two = {
    "arrival_distributions": {"A": [first], "B": [second]},
    "service_distributions": {"A": [Deterministic(0.3)], "B": [Deterministic(0.4)]},
    "number_of_servers": [1],
}
CASES = {
    "impatient": one
    | {
        "service_distributions": [Deterministic(3)],
        "number_of_servers": [3],
        "queue_capacities": [3],
        "reneging_time_distributions": [Deterministic(2)],
    },
    "blocking": {
        "arrival_distributions": [first, None],
        "service_distributions": [Deterministic(1.4), Deterministic(0.85)],
        "number_of_servers": [2, 1],
        "queue_capacities": [4, 0],
        "routing": [[0.0, 1.0], [0.0, 0.0]],
    },
    "shifts": one
    | {
        "service_distributions": [Deterministic(1.1)],
        "number_of_servers": [ciw.Schedule(numbers_of_servers=[2, 0], shift_end_dates=[7, 10])],
    },
    "last_first": one | {"service_disciplines": [ciw.disciplines.LIFO]},
    "sharing": one | {"number_of_servers": [math.inf]},
    **{way: two | {"priority_classes": ({"A": 0, "B": 1}, [way])} for way in ("resume", "restart")},
}
simulation = ciw.Simulation(
    ciw.create_network(**CASES[case]), node_class=ciw.PSNode if case == "sharing" else ciw.Node
)
simulation.simulate_until_max_time(100.0 * len(rows))
served = [each for each in simulation.get_all_records() if each.record_type == "service"]
print(json.dumps({"exits": sorted(each.exit_date for each in served)}))
