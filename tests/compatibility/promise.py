"""What a release promises of later ones. Each function yields the ways in which that promise is broken.

A later release may add keys, optional arguments, options, commands and notes, and give a figure in place of null.
Every key stays. An exact figure is the same, a bounded one within its bound, and a random one within its scatter.
"""

import math

EXACT = 1e-8
"""Relative; room for another order of rounding, and for quadrature."""

_INTERVAL = {"mean", "low", "high"}
_PERCENTILES = {"p5", "p50", "p95", "mean"}


def result_breaks(old, new, path="", tolerance=EXACT):
    """`old` and `new` are as `recording.essence` gives them. `old` has `{"value", "within"}` for a bounded figure."""
    if old is None:
        return
    if isinstance(old, dict) and isinstance(new, dict):
        yield from _record_breaks(old, new, path, tolerance)
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for place, pair in enumerate(zip(old, new, strict=True)):
            yield from result_breaks(*pair, f"{path}[{place}]", tolerance)
    elif isinstance(old, float):
        yield from _outside(old, new, tolerance * abs(old), path)
    elif old != new:
        yield f"{path} was {old!r}, and is {new!r}"


def _record_breaks(old, new, path, tolerance):
    if old.get("method") == "numerical" and new.get("method") == "exact":
        new = {**old, **new, "method": "numerical"}
    if missing := old.keys() - new.keys():
        yield f"{path} has lost {sorted(missing)}"
        return
    if old.keys() == _INTERVAL:
        yield from _apart(old, new, path)
        return
    if "met_between" in old:
        tolerance = 1e-6  # A search may stop anywhere within its last step.
    for key, was in old.items():
        now, place = new[key], f"{path}.{key}"
        if old.keys() == _PERCENTILES:
            for low, high, *pair in zip(*map(_listed, (old["p5"], old["p95"], was, now)), strict=True):
                yield from _outside(*pair, (high - low) / 4 + tolerance * abs(high), place)
        elif key == "intervals":
            for metric, ends in was.items():
                yield from _apart({"mean": old[metric], **ends}, {"mean": new.get(metric), **now[metric]}, place)
        elif key in old.get("intervals", ()) or was is None:
            continue
        elif isinstance(was, dict) and was.keys() == {"value", "within"}:
            # The new figure has a bound too: the one that it states, or else the old one.
            ends = new.get("intervals", {}).get(key, {"low": 0, "high": was["within"]})
            allowance = was["within"] + ends["high"] - ends["low"] + tolerance * abs(was["value"])
            yield from _outside(was["value"], now, allowance, place)
        elif key == "margin" and "target" in old:
            yield from _outside(was, now, tolerance * abs(old["target"]), place)
        elif old.get("method") == "numerical" and key in ("derivative", "elasticity", "error"):
            share = 1e-6 + 4 * old["error"] / abs(old["derivative"]) if old["derivative"] else 0
            yield from () if key == "error" else _outside(was, now, share * abs(was) + 1e-12, place)
        else:
            yield from result_breaks(was, now, place, tolerance)


def _listed(value):
    return value if isinstance(value, list) else [value]


def _outside(old, new, allowance, path):
    if isinstance(new, bool) or not isinstance(new, int | float) or not abs(new - old) <= allowance:
        yield f"{path} was {old!r}, and is {new!r}"


def _apart(old, new, path):
    """Two 95 % intervals must meet once each is twice as wide, which is some five standard errors."""
    (old_low, old_high), (new_low, new_high) = _widened(old), _widened(new)
    if old_low > new_high or new_low > old_high:
        yield f"{path} was {old}, and is {new}"


def _widened(interval):
    low = -math.inf if interval["low"] is None else float(interval["low"])
    high = math.inf if interval["high"] is None else float(interval["high"])
    if not math.isfinite(high - low):  # Too few failures were seen for one of its ends.
        return low / 2, 2 * high
    slack = (high - low) / 2 + EXACT * abs(high)
    return low - slack, high + slack


def signature_breaks(old, new):
    for name, was in old.items():
        now = new.get(name)
        if not (isinstance(was, dict) and isinstance(now, dict) and was.keys() == now.keys()):
            yield from [] if was == now else [f"{name} is gone, or is another kind of thing"]
        elif "bases" in was:
            yield from (f"{name} is no longer a {base}" for base in was["bases"] if base not in now["bases"])
        else:
            if now["positional"][: len(was["positional"])] != was["positional"]:
                yield f"{name} has other positional arguments"
            yield from (f"{name} now requires {each}" for each in now["required"] if each not in was["required"])
            yield from (
                f"{name} has lost {each}"
                for each in was["required"]
                if each not in [*now["required"], *now["defaults"]]
            )
            for each, default in was["defaults"].items():
                if now["defaults"].get(each) not in (default, "None"):  # None may come to stand for the old default.
                    yield f"{name} has lost {each}={default}"


def option_breaks(old, new):
    for command, options in old.items():
        offered = new.get(command, {})
        for name, now in offered.items():
            if now.get("required") and not options.get(name, {}).get("required"):
                yield f"{command} now requires {name}"
        for name, was in options.items():
            now = offered.get(name)
            if (
                now is None
                or was.get("flag") != now.get("flag")
                or (was.get("repeatable") and not now.get("repeatable"))
                or ("choices" in now and not ("choices" in was and set(was["choices"]) <= set(now["choices"])))
                or ("default" in was and now.get("default", was["default"]) != was["default"])
            ):
                yield f"{command} {name} was {was}, and is {now}"
