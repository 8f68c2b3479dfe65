"""This module turns Vortex's catastrophes into yearly events, and the shares of rates that they leave."""

import math

from ibm._vortex.draft import Draft, Value, factor, one_line, plain, product, with_names
from ibm._vortex.species import Catastrophe


def _event(draft: Draft, name: str, label: str, chances: list[Value]) -> list[str]:
    """Add one yearly draw, and return for each of these `chances` a formula for whether the catastrophe strikes."""
    if len(set(chances)) == 1 and not isinstance(chances[0], str):
        draft.add_table(f"environment.{name}", f"This is 1 in a year with the catastrophe {label}.", chance=chances[0])
        return [name] * len(chances)
    comment = f"This is drawn evenly from 0 to 1. The catastrophe {label} strikes if it is below its frequency."
    draft.add_table(f"environment.{name}", comment, law="beta", mean=0.5, sd=math.sqrt(1 / 12))
    return [
        f"{name} < {with_names(factor(chance), N='count(1)')}" for chance in chances
    ]  # This N is always the census.


def _strikes(draft: Draft, number: int, label: str, by_deme: list[Catastrophe]) -> dict[int, str]:
    """Return a formula for whether one catastrophe strikes, for each population that it can strike."""
    name, strikes = f"catastrophe_{number}", {}
    possible = {deme: catastrophe for deme, catastrophe in enumerate(by_deme) if catastrophe.chance != 0}
    if shared := [deme for deme, catastrophe in possible.items() if catastrophe.is_global]:
        strikes = dict(zip(shared, _event(draft, name, label, [by_deme[deme].chance for deme in shared])))
    for deme in (deme for deme in possible if deme not in shared):
        (strikes[deme],) = _event(draft, draft.name_in(deme, name), label, [by_deme[deme].chance])
    return strikes


def shares_left(draft: Draft, labels: list[str], by_deme: list[list[Catastrophe]]) -> dict[str, list[Value]]:
    """Return for `breeding` and for `survival` the share that each population's catastrophes leave in a year."""
    left: dict[str, list[Value]] = {rate: [1.0] * len(by_deme) for rate in ("breeding", "survival")}
    for number, (label, catastrophes) in enumerate(zip(labels, zip(*by_deme)), 1):
        for deme, strikes in _strikes(draft, number, f'"{one_line(label)}"', list(catastrophes)).items():
            for rate, shares in left.items():
                if (severity := getattr(catastrophes[deme], f"{rate}_left")) != 1:
                    in_brackets = f"({severity})" if isinstance(severity, str) else plain(severity)
                    shares[deme] = product(shares[deme], f"{in_brackets} if {strikes} else 1")
    return left
