"""This module translates Vortex's functions into formulas. A function is parsed, and never run.

Unlike in a formula, ^ groups from the left, and && and || give 0 or 1. Vortex binds those two more tightly than
arithmetic, so that Y > 1 && Y < 4 is not what it seems, and it has rules of its own for ! and for a sign after ^. Such
forms are refused, and the same function with brackets is taken.
"""

import math
import re
from collections.abc import Callable
from typing import NamedTuple

_LONGEST, _DEEPEST, _LONGEST_CYCLE = 2000, 30, 100
_TOKEN = re.compile(r"(?:\d+\.?\d*|\.\d+)(?:E-?\d+)?|[A-Z_]\w*|'[MF]'|[<>=!]=|<>|&&|\|\||\S", re.ASCII)
_BRACKETS = {"(": ")", "[": "]", "{": "}"}
_TEST, _SUM, _PRODUCT, _SIGNED, _POWER, _ATOM = range(6)  # how tightly a piece of a formula holds together
_COMPARISONS = {"=": "==", "#": "!=", "<>": "!=", **{sign: sign for sign in ("==", "!=", "<", "<=", ">", ">=")}}
_LOGIC = {"&&": "and", "&": "and", "||": "or", "|": "or"}


class Untranslatable(Exception):
    """A function has no formula. The text is a clause that says why."""


class Piece(NamedTuple):
    text: str
    level: int = _ATOM
    is_test: bool = False  # whether its value is always 0 or 1

    def at(self, level: int) -> str:
        """Return the text, in brackets unless it holds together at this `level`."""
        return self.text if self.level >= level else f"({self.text})"

    def as_test(self) -> str:
        return self.at(_SUM) if self.is_test else f"({self.at(_SUM)} != 0)"


def _call(name: str) -> Callable[..., Piece]:
    return lambda *operands: Piece(f"{name}({', '.join(operand.text for operand in operands)})")


def _power(base: Piece, exponent: Piece) -> Piece:
    return Piece(f"{base.at(_ATOM)}^{exponent.at(_ATOM)}", _POWER)


def _negative(operand: Piece) -> Piece:
    return Piece(f"-{operand.at(_POWER)}", _SIGNED)


def _is_zero(operand: Piece) -> Piece:
    return Piece(f"{operand.at(_SUM)} == 0", _TEST, True)


_FUNCTIONS: dict[str, tuple[int, Callable[..., Piece]]] = {  # by name, the number of operands and the translation
    **{name: (1, _call(name.lower())) for name in ("ABS", "EXP", "LOG", "SQRT")},
    **{name: (2, _call(name.lower())) for name in ("MIN", "MAX")},
    "LN": (1, _call("log")),
    "SQR": (1, _call("sqrt")),
    "LOG10": (1, lambda x: Piece(f"log({x.text}) / log(10)", _PRODUCT)),
    "POW": (2, _power),
    "NEG": (1, _negative),
    "NOT": (1, _is_zero),
    "IF": (3, lambda test, yes, no: Piece(f"{yes.at(_SUM)} if {test.at(_SUM)} else {no.at(_SUM)}", _TEST)),
}
_CONSTANTS = {"PI": repr(math.pi), "TRUE": "1", "FALSE": "0"}
_VARIABLES = {"Y": Piece("year + 1", _SUM), "A": Piece("age"), "N": Piece("N"), "K": Piece("K")}
_VARIABLES["I"] = Piece("inbreeding")


class _Parser:
    def __init__(self, text: str, variables: str, cycle: Callable[[list[int]], str]) -> None:
        self.tokens, self.cycle, self.depth = _TOKEN.findall(text.upper())[::-1], cycle, 0
        self.last_operand = 0, 0  # how many tokens were unread before it, and after it
        words = (token for token in reversed(self.tokens) if token[0].isalpha() or token[0] == "_")
        if unknown := [word for word in dict.fromkeys(words) if word not in (*_FUNCTIONS, *_CONSTANTS, *variables)]:
            here = f"only {', '.join(variables)}" if variables else "no variable"
            raise Untranslatable(f"it uses {', '.join(word[:20] for word in unknown[:8])}, and {here} can be used here")

    def next_is(self, *signs: str) -> str:
        """Take the next token and return it if it is one of these `signs`, and otherwise return no text."""
        return self.tokens.pop() if self.tokens and self.tokens[-1] in signs else ""

    def expect(self, *signs: str) -> str:
        if not (sign := self.next_is(*signs)):
            raise Untranslatable(f"{self.tokens[-1][:20]!r} is out of place" if self.tokens else "it ends too soon")
        return sign

    def logic(self) -> Piece:
        """Read single operands that are joined by && and ||, or else a comparison or a sum."""
        unread = len(self.tokens)
        left = self.comparison()
        is_single = self.last_operand == (unread, len(self.tokens))
        while sign := self.next_is(*_LOGIC):
            left = Piece(f"{left.as_test()} {_LOGIC[sign]} {self.operand().as_test()}", _TEST, True)
            if not is_single or self.tokens[-1:] not in ([], *([end] for end in (*_LOGIC, *_BRACKETS.values(), ";"))):
                raise Untranslatable(f"Vortex would work out {sign} first. Put each of its sides in brackets")
        return left

    def comparison(self) -> Piece:
        if self.next_is("S"):
            is_equal = _COMPARISONS[self.expect("=", "==", "!=", "#", "<>")] == "=="
            return Piece("male" if (self.expect("'M'", "'F'") == "'M'") == is_equal else "female", is_test=True)
        left = self.sum()
        if sign := self.next_is(*_COMPARISONS):
            left = Piece(f"{left.at(_SUM)} {_COMPARISONS[sign]} {self.sum().at(_SUM)}", _TEST, True)
        return left

    def sum(self) -> Piece:
        left = self.product()
        while sign := self.next_is("+", "-"):
            left = Piece(f"{left.at(_SUM)} {sign} {self.product().at(_PRODUCT)}", _SUM)
        return left

    def product(self) -> Piece:
        left = self.signed()
        while sign := self.next_is("*", "/", "%"):
            right = self.signed()
            text = f"{left.at(_PRODUCT)} {sign} {right.at(_POWER)}"
            left = self.remainder(left, right) if sign == "%" else Piece(text, _PRODUCT)
        return left

    def remainder(self, left: Piece, right: Piece) -> Piece:
        """Return the remainder of the year by a whole number, as the name of a list that cycles."""
        shift = re.fullmatch(r"year \+ 1(?: (\+ \d{1,6}|- 1))?", left.text)
        if not shift or not right.text.isdigit() or not 0 < int(right.text) <= _LONGEST_CYCLE:
            raise Untranslatable(f"% can be used only as in Y % 4, with a whole number up to {_LONGEST_CYCLE}")
        first, period = 1 + int((shift[1] or "0").replace(" ", "")), int(right.text)
        return Piece(self.cycle([(first + year) % period for year in range(period)]))

    def signed(self) -> Piece:
        sign, left = self.next_is("-", "+"), self.operand()
        while self.next_is("^"):
            left = _power(left, self.operand())
        return _negative(left) if sign == "-" else left

    def in_brackets(self, number: int) -> list[Piece]:
        closing, self.depth = _BRACKETS[self.expect(*_BRACKETS)], self.depth + 1
        if self.depth > _DEEPEST:
            raise Untranslatable(f"its brackets nest more than {_DEEPEST} deep")
        operands = []
        for sign in [*";" * (number - 1), closing]:
            operands.append(self.logic())
            self.expect(sign)
        self.depth -= 1
        return operands

    def operand(self) -> Piece:
        unread = len(self.tokens)
        if name := self.next_is(*_FUNCTIONS):
            piece = _FUNCTIONS[name][1](*self.in_brackets(_FUNCTIONS[name][0]))
        elif name := self.next_is(*_VARIABLES, *_CONSTANTS):
            piece = _VARIABLES.get(name) or Piece(_CONSTANTS[name])
        elif self.tokens and re.match(r"\.?[0-9]", self.tokens[-1]):
            piece = Piece(self.tokens.pop().lower())
        elif sign := self.next_is("!", "-"):
            raise Untranslatable("write NOT(x) for !x" if sign == "!" else "put this negative value in brackets")
        else:
            (piece,) = self.in_brackets(1)
        self.last_operand = unread, len(self.tokens)
        return piece


def translated(function: str, variables: str, cycle: Callable[[list[int]], str]) -> Piece:
    """Return the formula for a `function` that may use these of the `variables` Y, A, S, I, N and K.

    `cycle` is given a list with a value for each year in turn, and returns a name for it.
    """
    if len(function) > _LONGEST:
        raise Untranslatable(f"it is longer than {_LONGEST:,} characters")
    parser = _Parser(function.removeprefix("="), variables, cycle)
    formula = parser.logic()
    if parser.tokens:
        parser.expect()
    return formula
