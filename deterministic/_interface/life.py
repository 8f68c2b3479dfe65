"""The life table, and its limit, as the engines take them."""

from deterministic._companions import limit_of
from deterministic._formulas.machine import machine_code
from deterministic._inputs.litters import listed_shape
from deterministic._life.columns import Count, Frequency
from deterministic._life.founders import founding_census
from deterministic._life.names import genotype_matters
from deterministic._life.programs import engine_rates
from deterministic._life.start import chooses_ages, hardy_weinberg
from deterministic._life.table import LifeTable
from deterministic._life.trouble import Cut, labels, not_a_number
from deterministic._life.weather import draw_weather

__all__ = [
    "Count",
    "Cut",
    "Frequency",
    "LifeTable",
    "chooses_ages",
    "draw_weather",
    "engine_rates",
    "founding_census",
    "genotype_matters",
    "hardy_weinberg",
    "labels",
    "limit_of",
    "listed_shape",
    "machine_code",
    "not_a_number",
]
