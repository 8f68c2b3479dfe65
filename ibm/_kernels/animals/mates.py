"""These functions draw which animals of the table breed, and with whom."""

from deterministic._runtime.jit import Array, compiled
from ibm._kernels import layout as L
from ibm._kernels.layout import Breeders, LifeCycle, headcount
from ibm._kernels.random.samplers import pick_by_sums
from ibm._kernels.random.streams import Stream, at, below, draw, happens, threshold


@compiled
def list_breeders(
    stream: Stream, life: LifeCycle, breeding_or_siring: Array, census: Array, classes: Array, breeders: Breeders
) -> Stream:
    """List the females that breed, and each deme's possible fathers with the running sums of their weights."""
    demes, mothers, place = len(life.routes), 0, 0
    classes_a_deme = len(census) // demes
    for deme in range(demes):
        # A deme's list follows a sum of 0, and leaves room for one more entry, which is written but not kept.
        breeders.first_sire[deme] = breeders.end_of_sires[deme] = place + 1
        breeders.siring_sums[place] = 0.0
        place += headcount(census[deme * classes_a_deme : (deme + 1) * classes_a_deme]) + 2
    for row in range(len(classes)):
        bits, stream = draw(stream)
        class_index = at(classes[at(row)])
        rate, male, deme = breeding_or_siring[class_index], class_index % at(L.ONE_AGE) >= 3, at(life.deme[class_index])
        takes_part, end = happens(bits, threshold(min(1.0, rate))), breeders.end_of_sires[deme]
        # Every animal is written into both lists, and a list grows only if it belongs there. That avoids a branch.
        breeders.mothers[at(mothers)] = breeders.sires[at(end)] = row
        breeders.siring_sums[at(end)] = breeders.siring_sums[at(end - 1)] + rate
        mothers += takes_part & (not male)
        breeders.end_of_sires[deme] = end + (male & (takes_part if life.mating == L.MONOGAMY else rate > 0))
    breeders.mother_count[0] = mothers
    return stream


@compiled
def find_mates(stream: Stream, mating: int, deme_of_class: Array, classes: Array, breeders: Breeders) -> Stream:
    """Give each breeding female a mate from her deme, or -1 if it has no sire.

    Under monogamy the females choose in random order, and a male that is chosen leaves the list.
    """
    mothers, mates, sires, number = breeders.mothers, breeders.mates, breeders.sires, breeders.mother_count[0]
    for k in range(number):
        if mating == L.MONOGAMY:
            other, stream = below(stream, number - k)
            mothers[at(k)], mothers[at(k + other)] = mothers[at(k + other)], mothers[at(k)]
        deme = at(deme_of_class[at(classes[at(mothers[at(k)])])])
        first, end = breeders.first_sire[deme], breeders.end_of_sires[deme]
        if first == end:
            mates[at(k)] = -1
        elif mating == L.MONOGAMY:
            place, stream = below(stream, end - first)
            mates[at(k)], sires[at(first + place)] = sires[at(first + place)], sires[at(end - 1)]
            breeders.end_of_sires[deme] = end - 1
        else:
            place, stream = pick_by_sums(stream, breeders.siring_sums, first, end)
            mates[at(k)] = sires[at(place)]
    return stream
