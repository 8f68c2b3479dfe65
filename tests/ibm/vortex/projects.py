"""This module writes small Vortex projects for the tests."""

from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

STEPS = ["EV", "Breed", "Mortality", "Age", "Disperse", "Harvest", "Supplement", "rCalc", "Ktruncation", "Census"]


def by_class(tag, values, attribute="age", first=0):
    return {f"{tag} {attribute}={k}": value for k, value in enumerate(values, first)}


def by_sex(pattern, values):
    return by_class(pattern.format("Female"), values) | by_class(pattern.format("Male"), values)


def population(label="Island", **parts):
    """Return the inputs of one population. Each of the `parts` is merged into the part of that name."""
    timing = {"StartYear": 0, "EndYear": 0, "Interval": 1} | by_sex("{}sAge", [0, 0, 0])
    usual = {
        "ReproductiveRates": {"PercentBreed": 65, "EVBreed": 0, "Brood n=0": 0, "BroodMean": 2.4, "BroodSD": 1.5}
        | by_class("BroodSize", [15, 40, 30, 15], "size", 1),
        "MortalityRates": by_sex("{}Mort", [50, 25, 24]) | by_sex("EV{}Mort", [0, 0, 0]),
        "Catastrophes": {},
        "Monopolization": {"PercentMales": 100},
        "InitialPopulationSize": {"InitialN": 24},
        "CarryingCapacity": {"K": 30, "EVK": 0, "Ktrend": False},
        "Harvest": {"Harvest": False, "HarvCriteria": 1, "IHarvCriteria": 1} | timing,
        "Supplementation": {"Supplement": False, "Criteria": 1} | timing,
        "GeneticManagement": {"BreedMaintainK": False},
    }
    return {"Label": label} | {name: inputs | parts.get(name, {}) for name, inputs in usual.items()}


def scenario(*populations, **parts):
    populations = populations or [population()]
    ages = {"FemaleBreedingAge": 2, "MaleBreedingAge": 2, "FemaleLastBreedingAge": 8, "MaleLastBreedingAge": 8}
    system = {"Monogamy": False, "Polygamy": True, "MaximumAge": 8, "maxBroods": 1, "maxBroodSize": 4, "SexRatio": 50}
    usual = {
        "Settings": {"Name": "Base", "nRuns": 20, "nYears": 25, "ExtDef1Sex": True, "nPops": len(populations)},
        "ModelSteps": by_class("Step", STEPS, "n"),
        "SpeciesDescription": {"InbrDepr": False, "EVldcorrelation": 0.5, "EVcorrelation": 0.6},
        "ReproductiveSystem": ages | system,
        "Dispersal": {},
        "PopulationRates": by_class("Population", populations, "pop", 1),
    }
    merged = {name: inputs | parts.pop(name, {}) for name, inputs in usual.items()}
    return merged | {"StableAgeDistribution": "Stable"} | parts


def _fill(element, inputs):
    """Write `inputs` into an element. A key is a tag, and then any attributes as name=value."""
    for key, value in inputs.items():
        tag, *attributes = key.split()
        child = SubElement(element, tag, dict(attribute.split("=") for attribute in attributes))
        if isinstance(value, dict):
            _fill(child, value)
        else:
            child.text = str(value)


def project(*scenarios, **general):
    information = {"GeneralProjectInformation": {"ProjectTitle": "Foxes"} | general}
    _fill(root := Element("VORTEXInputFile"), information | by_class("Scenario", scenarios or [scenario()], "n"))
    return ElementTree.tostring(root, "unicode")
