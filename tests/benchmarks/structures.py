"""Model text for large structures."""

import random


def unlike_units(names):
    return "".join(
        f"block {name} {{ mtbf = {1000 + 7 * n} h, mttr = {5 + n % 9} h }}\n" for n, name in enumerate(names)
    )


def long_series(count=100_000):
    return f"type part {{ mtbf = 1e9 h, mttr = 2 h }}\nsystem s = series({count} * part)"


def unlike_vote(need=500, count=1000):
    names = [f"u{number}" for number in range(count)]
    return unlike_units(names) + f"system s = kofn({need}, {', '.join(names)})"


def pairs(count):
    groups = ", ".join(f"parallel(u{2 * number}, u{2 * number + 1})" for number in range(count))
    return unlike_units(f"u{number}" for number in range(2 * count)) + f"system s = series({groups})"


def grid(rows, columns):
    """Units at the crossings, tied to their neighbours, from one corner to the opposite one."""
    names = {(row, column): f"u{row}_{column}" for row in range(rows) for column in range(columns)}
    links = [f"{name} -- {names[n]}" for (r, c), name in names.items() for n in [(r + 1, c), (r, c + 1)] if n in names]
    ends = ["in -> u0_0", f"{names[rows - 1, columns - 1]} -> out"]
    return unlike_units(names.values()) + "system s = network {\n" + "\n".join(ends + links) + "\n}"


def mesh(nodes=30, ties=60, link="-- cable --", seed=1):
    """Buses on a ring with random cross ties, each tie a cable that can fail too."""
    chooser = random.Random(seed)
    links = {(number, (number + 1) % nodes) for number in range(nodes)}
    while len(links) < ties:
        links.add(tuple(sorted(chooser.sample(range(nodes), 2))))
    lines = ["in -> u0", f"u{nodes // 2} -> out", *(f"u{a} {link} u{b}" for a, b in sorted(links))]
    units = unlike_units(f"u{number}" for number in range(nodes)) + "type cable { mtbf = 9000 h, mttr = 12 h }\n"
    return units + "system s = network {\n" + "\n".join(lines) + "\n}"


def shared_plant(units=80, loads=30, seed=1):
    """Loads that must all be served, each by one of three trains drawn from common equipment near it."""
    chooser = random.Random(seed)

    def train(load):
        near = [(load * units // loads + offset) % units for offset in range(12)]
        return f"series({', '.join(f'u{number}' for number in chooser.sample(near, 3))})"

    served = ", ".join(f"parallel({', '.join(train(load) for _ in range(3))})" for load in range(loads))
    return unlike_units(f"u{number}" for number in range(units)) + f"system s = series({served})"
