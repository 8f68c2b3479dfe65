"""How does selection through mothers change the 2016 paper's continental result?"""

from pathlib import Path

import deterministic
import ibm

HERE = Path(__file__).parent
MODES = ["offspring", "mother"]

for mode in MODES:
    scenario = ibm.scenario(HERE / "scenario.toml", set={"individuals.selection": mode})
    p = deterministic.orbit(scenario, years=20_000, limit=True)["p"]
    rates = deterministic.equilibria(scenario, max_period=1, limit=True).invasion.set_index("invader")
    print(
        f"{mode}: the limit's p halves by year {(p < 0.45).idxmax()} and ends from {p.tail(4).min():.3f} to "
        f"{p.tail(4).max():.3f}; rare A grows at {rates['rate']['A']:.4f} a year"
    )

result = ibm.sweep(
    HERE / "scenario.toml",
    {"individuals.size": [500, 1000, 2000, 5000, 10_000, 20_000], "individuals.selection": MODES},
)
result.plot(HERE / "figure.png")
print(result.sweep.filter(regex="^individuals|^polymorphic|^fixed$|^lost$").round(3).to_string(index=False))
