"""This module reads a project's XML, and hands out its inputs while it gathers those that cannot be taken."""

import math
import re
from dataclasses import dataclass, field, replace
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from deterministic._formulas.syntax import constant
from deterministic._runtime.errors import BadValue, InputError
from ibm._tables.text import GROUPED
from ibm._vortex.draft import Draft, Value, one_line, with_names
from ibm._vortex.functions import Piece, Untranslatable, translated

MOST_SCENARIOS = 1000
_LARGEST = 1e15


class _Builder(ElementTree.TreeBuilder):
    def doctype(self, *declaration: Any) -> None:
        raise InputError("it has a document type definition, which no Vortex project has. Remove the <!DOCTYPE>.")


def parse_project(text: str) -> Element:
    """Return a project's root element, or raise `InputError` if the text is not a whole Vortex project."""
    try:
        undeclared = re.sub(r"\A\s*<\?xml[^>]*>", "", text)  # The text is decoded already, whatever it declares.
        root = ElementTree.fromstring(undeclared, ElementTree.XMLParser(target=_Builder()))
    except ElementTree.ParseError as error:
        is_vortex = "<VORTEXInputFile" in text[:2000]
        cause = "it is not a Vortex 10 project, nor valid XML" if not is_vortex else "its XML is damaged"
        cause = "the project is cut short" if is_vortex and "</VORTEXInputFile>" not in text else cause
        raise InputError(f"{cause} (line {error.position[0]:,}). Save it again from Vortex.") from None
    if root.tag != "VORTEXInputFile":
        raise InputError(f"it is XML, but not a Vortex 10 project: it begins with <{one_line(root.tag)}>.")
    if not 0 < (scenarios := len(root.findall("Scenario"))) <= MOST_SCENARIOS:
        raise InputError(f"the project has {scenarios:,} scenarios, and from 1 to {MOST_SCENARIOS:,} can be read.")
    return root


@dataclass(frozen=True)
class Inputs:
    """These are the inputs under one element. One that cannot be taken is noted in `refused`, and given a filler."""

    element: Element
    draft: Draft
    decimal_mark: str | None  # None if the project does not say
    refused: dict[str, str] = field(default_factory=dict)  # by Vortex's name for an input, a clause on why
    heading: str = ""  # what stands before the name of a refused input, if another part has inputs of the same names

    def parts(self, path: str) -> list["Inputs"]:
        return [replace(self, element=element) for element in self.element.findall(path)]

    def part(self, path: str) -> "Inputs":
        """Return the inputs under `path`. If that is missing, so is each of them."""
        return next(iter(self.parts(path)), replace(self, element=Element(path)))

    def named_part(self, path: str) -> "Inputs":
        return replace(self.part(path), heading=f"{path}/")

    def refuse(self, path: str, reason: str) -> None:
        """Note that the input at `path` cannot be taken. Only the first `reason` is kept."""
        self.refused.setdefault(
            re.sub(r"\[@(\w+)='(\w+)'\]", r" (\1 \2)", self.heading + path).replace("/", ", "), reason
        )

    def text(self, path: str) -> str:
        return (self.element.findtext(path) or "").strip()

    def is_on(self, path: str) -> bool:
        """Return whether an input is there, and is anything but blank, False or 0."""
        return not re.fullmatch(r"false|=?[0.,]*", self.text(path).lower())

    def _with_points(self, path: str) -> str:
        """Return an input's text with decimal points. Vortex parts the operands of a function by semicolons."""
        text, other_mark = self.text(path), {".": ",", ",": ".", None: ","}[self.decimal_mark]
        for number in re.findall(r"[\d.,]+", text):
            if other_mark in number and GROUPED.fullmatch(number):
                raise Untranslatable(
                    f"{number} may be a thousand times what it seems. Write it without the {other_mark!r}"
                )
        if self.decimal_mark == "." and "," in text:
            self.draft.differs(
                "Commas are read as decimal marks, though the project says that it was not saved with them. Where "
                "decimals have points, Vortex would drop the commas."
            )
        return text.replace(",", ".")

    def formula(self, path: str, variables: str) -> Piece | None:
        """Return an input as a formula that may use these `variables` of Vortex, or None if it is refused."""
        if not self.text(path):
            self.refuse(path, "it is missing")
            return None
        try:
            piece = translated(self._with_points(path), variables, self.draft.cycle)
            constant(piece.text)
        except (Untranslatable, BadValue) as cause:
            self.refuse(path, f"{one_line(self.text(path))[:80]} cannot be translated: {str(cause).rstrip('.')}")
            return None
        return piece

    def value(self, path: str, variables: str, low: float = 0.0, high: float = _LARGEST) -> Value:
        """Return an input as a number from `low` to `high`, or as a formula if it is a function of its `variables`."""
        if (piece := self.formula(path, variables)) is None:
            return max(low, min(high, 1.0))
        if (number := constant(piece.text)) is None:
            return with_names(piece.text, K=self.draft.capacity)
        if not low <= number <= high:
            most = f"to {high:g}" if high < _LARGEST else "up"
            self.refuse(path, f"it is {number:g}, and must be a number from {low:g} {most}")
            return low
        return number

    def number(self, path: str, low: float = 0.0, high: float = _LARGEST) -> float:
        return float(self.value(path, "", low, high))

    def whole(self, path: str, low: int = 0, high: float = _LARGEST) -> int:
        if (number := self.number(path, low, high)) % 1:
            self.refuse(path, f"it is {number:g}, and must be a whole number")
        return math.floor(number)
