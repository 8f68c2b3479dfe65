"""These functions write the answer of `sensitivity`."""

import pandas as pd

from ibm._scenario.scenario import Scenario
from ibm._storage.saved import is_share
from ibm._studies.wording import erosion_in_cells, number_in_words, percent, survivors_in_words, whole


def _lead(importance: pd.DataFrame, table: pd.DataFrame, outcome: str) -> str:
    """Return a sentence on the range of an outcome, and on the key that moves it most steadily."""
    rows = importance[importance["outcome"] == outcome].dropna().sort_values("prcc", key=abs)
    first = rows.iloc[-1]
    style = percent if is_share(outcome) else whole if outcome == "final_animals" else number_in_words
    name = "the survivors' mean number" if outcome == "final_animals" else "the share " * is_share(outcome) + outcome
    lead = f"{name} runs from {' to '.join(map(style, table[outcome].agg(['min', 'max'])))} over the samples"
    if first["prcc_low"] <= 0 <= first["prcc_high"]:
        return f"{lead}, but no key clearly moves it."
    return f"{lead}, and {'rises' if first['prcc'] > 0 else 'falls'} most steadily with {first['key']}."


def _correlations_in_words(importance: pd.DataFrame, shown: list[str]) -> list[str]:
    lines = ["Partial rank correlations, with 95% intervals:"] if shown else ["No outcome differs between the samples."]
    for outcome in shown:
        rows = importance[importance["outcome"] == outcome].dropna().sort_values("prcc", key=abs, ascending=False)
        lines.append(f"  {outcome}")
        lines += [
            f"    {row.prcc:+.2f} ({row.prcc_low:+.2f} to {row.prcc_high:+.2f})  {row.key}" for row in rows.itertuples()
        ]
    return lines


def sensitivity_in_words(
    scenario: Scenario, table: pd.DataFrame, importance: pd.DataFrame, shown: list[str], constant: list[str]
) -> list[str]:
    """Return the lines of the answer. The `constant` outcomes would have been `shown` too, had they differed."""
    lines = [f"{scenario.name}: {_lead(importance, table, shown[0])}"] if shown else []
    lines += [] if shown[:1] == ["final_animals"] else survivors_in_words(table)
    lines.append(f"{len(table):,} samples of {scenario.run.replicates:,} replicates each.")
    lines += [f"{name} does not differ between the samples." for name in constant if shown]
    return lines + erosion_in_cells(table) + _correlations_in_words(importance, shown)
