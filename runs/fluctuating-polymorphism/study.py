"""How many foxes does the 2022 paper's fluctuating polymorphism need?"""

from pathlib import Path

import ibm

HERE = Path(__file__).parent

result = ibm.drift(HERE / "scenario.toml", sizes=[1000, 3000, 10_000, 30_000, 100_000], chance=0.9)
result.plot(HERE / "figure.png")
print(result.answer)
