"""This module checks a formula's text and puts it in postfix order. It never runs text as Python, nor recurses."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any, NamedTuple

from deterministic._formulas.arithmetic import Number, apply, exp, if_equal, if_known, if_less, maximum, minimum
from deterministic._runtime.errors import BadValue, suggest

MAX_FORMULA_LENGTH = 10_000
MAX_DEPTH = 100
# These accents and vowel signs are separate characters, which \w does not match.
_MARKS = "".join(sign for sign in map(chr, range(0x300, 0x1E00)) if unicodedata.category(sign) in ("Mn", "Mc"))
NAME = rf"[^\W\d_][\w{_MARKS}]*"
KEYWORDS = ("if", "else", "and", "or", "not")
SUMS = ("count", "total")


def _choose(yes: Number, test: Number, no: Number) -> Number:
    return if_equal(test, 0.0, no, if_known(test, yes))


def _logistic(x: Number) -> Number:
    small = exp(if_less(x, 0.0, x, x * -1.0))
    return apply("divide", if_less(x, 0.0, small, 1.0), small + 1.0)


def _compare(signs: list[str], operands: tuple[Number, ...]) -> Number:
    """Return 1 if a chain of comparisons holds, 0 if it does not, and NaN if an operand is NaN."""
    holds: Number = 1.0
    for sign, a, b in reversed(list(zip(signs, operands, operands[1:]))):
        yes, no = (0.0, holds) if sign in ("!=", "<=", ">=") else (holds, 0.0)
        a, b = (b, a) if sign in (">", "<=") else (a, b)
        holds = if_known(a, if_known(b, (if_equal if sign in ("==", "!=") else if_less)(a, b, yes, no)))
    return holds


_FUNCTIONS: dict[str, Any] = {
    "exp": exp,
    "log": lambda x: apply("log", x),
    "sqrt": lambda x: apply("sqrt", x),
    "abs": lambda x: if_less(x, 0.0, x * -1.0, x),
    "min": minimum,
    "max": maximum,
    "logistic": _logistic,
}
FUNCTIONS = (*_FUNCTIONS, *SUMS)
_OPERATIONS: dict[str, Callable[..., Number]] = {
    **_FUNCTIONS,
    "+": lambda a, b: apply("add", a, b),
    "-": lambda a, b: apply("subtract", a, b),
    "*": lambda a, b: apply("multiply", a, b),
    "/": lambda a, b: apply("divide", a, b),
    "**": lambda a, b: apply("power", a, b),
    "minus": lambda x: apply("multiply", x, -1.0),
    "plus": lambda x: x,
    "not": lambda x: _choose(0.0, x, 1.0),
    "and": lambda a, b: _choose(b, a, 0.0),
    "or": lambda a, b: _choose(a, a, b),
    "else": _choose,
}
_COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_PRECEDENCE = {"if": 1, "else": 1, "or": 2, "and": 3, "not": 4, **dict.fromkeys(_COMPARISONS, 5)}
_PRECEDENCE |= {"+": 6, "-": 6, "*": 7, "/": 7, "minus": 8, "plus": 8, "**": 9}
_NESTING = ("if", "else", "not", "minus", "plus", "**")
_DIGITS = "[0-9]+(?:_[0-9]+)*"
_TOKEN = re.compile(
    rf"(?P<number>(?:{_DIGITS}\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)|(?P<name>{NAME}(?:\.{NAME})?)|\*\*|//|[<>=!]=|\S"
)
_REPLACEMENTS = {"=": "==", "&": "and", "|": "or", "!": "not", "//": "/", "%": "a share such as 0.5", "\u00d7": "*"}
_REPLACEMENTS |= {"[": "round brackets", "{": "round brackets", "?": "`a if test else b`", ";": "a comma"}


class Term(NamedTuple):
    """A term is a number, a name, or an operation on the last `operands` values before it."""

    kind: str  # The kind is "number", "name", a function, an operator, or the signs of a chain of comparisons.
    place: int  # This is the position of the term's first character, counted from 1.
    text: str = ""
    operands: int = 0
    summed: bool = False  # This is true for a name or a function inside count() or total().

    def of(self, *operands: Number) -> Number:
        """Apply this term's operation, which must not be count() or total(), to the operands."""
        return _OPERATIONS[self.kind](*operands) if self.kind in _OPERATIONS else _compare(self.kind.split(), operands)


class _Parser:
    """This parser turns a formula into postfix terms by Dijkstra's shunting-yard algorithm."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.terms: list[Term] = []
        self.stack: list[Term] = []  # It holds operators, and open brackets as "(" or as their function's name.
        self.constants: list[float | None] = []  # Each emitted operand has its value here, or None if it has names.

    def error_at(self, place: int, advice: str) -> BadValue:
        return BadValue(self.text, f"{f'at character {place}' if place <= len(self.text) else 'at its end'}, {advice}")

    def emit(self, term: Term) -> None:
        if term.kind == "if":
            raise self.error_at(term.place, "this `if` has no `else`. Write `a if test else b`.")
        operands = [self.constants.pop() for _ in range(term.operands)][::-1]
        value = None
        if term.kind not in ("name", *SUMS) and None not in operands:
            value = float(term.text if term.kind == "number" else term.of(*operands))
            if not math.isfinite(value):
                fault = "is not a number" if math.isnan(value) else "overflows"
                raise self.error_at(term.place, f"a constant {fault}. Keep constants finite, and below 1e308.")
        self.constants.append(value)
        self.terms.append(term)

    def emit_operators(self, precedence: int) -> None:
        """Emit the operators on top of the stack that have at least this precedence."""
        while self.precedence() >= precedence:
            self.emit(self.stack.pop())

    def precedence(self) -> int:
        return _PRECEDENCE.get(self.stack[-1].kind.split()[0], 0) if self.stack else 0

    def in_sum(self) -> bool:
        return any(term.kind in SUMS for term in self.stack)

    def push(self, term: Term) -> None:
        self.stack.append(term)
        for kinds in (_NESTING, ("(", *FUNCTIONS)):
            if term.kind in kinds and sum(other.kind in kinds for other in self.stack) > MAX_DEPTH:
                raise self.error_at(term.place, f"it nests more than {MAX_DEPTH} deep. Name its parts in [parameters].")

    def read_operand(self, token: re.Match[str], tokens: Iterator[re.Match[str]]) -> bool:
        """Read a token where an operand is due, and return whether it completes that operand."""
        word, place = token[0], token.start() + 1
        if token["name"] and word not in KEYWORDS and self.text[token.end() :].lstrip().startswith("("):
            if word not in FUNCTIONS:
                raise self.error_at(
                    place, f"{word!r} is not a function; to multiply, write *. {suggest(word, FUNCTIONS)}"
                )
            next(tokens)
            self.push(Term(word, place, operands=1, summed=self.in_sum()))
        elif word in FUNCTIONS:
            raise self.error_at(place, f"{word} is a function. Write {word}(x).")
        elif word in ("(", "-", "+") or (word == "not" and self.precedence() <= _PRECEDENCE["not"]):
            self.push(Term({"-": "minus", "+": "plus"}.get(word, word), place, operands=1))
        elif token.lastgroup and word not in KEYWORDS:
            self.emit(Term(token.lastgroup, place, word, summed=self.in_sum()))
            return True
        else:
            raise self.unexpected(word, place, "a number, a name or a bracket")
        return False

    def unexpected(self, word: str, place: int, wanted: str) -> BadValue:
        instead = f" Write {_REPLACEMENTS[word]} instead." if word in _REPLACEMENTS else ""
        return self.error_at(
            place, f"{word[:30]!r} stands where {wanted} should. A formula is only arithmetic.{instead}"
        )

    def read_operator(self, word: str, place: int) -> None:
        word = "**" if word == "^" else word
        if word not in _PRECEDENCE or word in ("not", "minus", "plus"):
            raise self.unexpected(word, place, "an operator such as * or +")
        chains = word in (*_COMPARISONS, "if", "else", "**")
        self.emit_operators(_PRECEDENCE[word] + chains)
        before = self.stack[-1].kind if self.stack else ""
        if word == "else" and before != "if":
            raise self.error_at(place, "this `else` has no `if`. Write `a if test else b`.")
        if word == "if" == before:
            raise self.error_at(place, "an `else` must come first. Put an inner `a if test else b` in brackets.")
        if word == "else":
            self.stack[-1] = Term("else", place, operands=3)
        elif word in _COMPARISONS and self.precedence() == _PRECEDENCE[word]:
            self.stack[-1] = Term(f"{before} {word}", place, operands=self.stack[-1].operands + 1)
        else:
            self.push(Term(word, place, operands=2))

    def read_separator(self, word: str, place: int) -> None:
        """Read a comma or a closing bracket."""
        self.emit_operators(1)
        bracket = self.stack.pop() if self.stack else None
        if word == ",":
            if bracket is None or bracket.kind not in ("min", "max"):
                raise self.error_at(place, "a comma parts only the values of min and max. Write decimal points.")
            self.stack.append(bracket._replace(operands=bracket.operands + 1))
        elif bracket is None:
            raise self.error_at(place, "this bracket closes nothing. Remove it, or open one.")
        elif bracket.kind in ("min", "max") and bracket.operands < 2:
            raise self.error_at(bracket.place, f"{bracket.kind} needs two or more values, as in {bracket.kind}(1, x).")
        elif bracket.kind != "(":
            self.emit(bracket)

    def read(self) -> tuple[Term, ...]:
        tokens, has_operand = _TOKEN.finditer(self.text.replace("\u2212", "-")), False
        for token in tokens:
            if not has_operand:
                has_operand = self.read_operand(token, tokens)
            else:
                (self.read_separator if token[0] in (",", ")") else self.read_operator)(token[0], token.start() + 1)
                has_operand = token[0] == ")"
        if not has_operand:
            raise self.error_at(len(self.text) + 1, "a number or a name is missing.")
        self.emit_operators(1)
        if self.stack:
            raise self.error_at(self.stack[-1].place, "this bracket is never closed. Add a `)`.")
        return tuple(self.terms)


@lru_cache(maxsize=4096)
def parse(text: str) -> tuple[Term, ...]:
    """Return a formula's terms in postfix order, or raise `BadValue` with the position of the mistake."""
    if len(text) > MAX_FORMULA_LENGTH:
        raise BadValue(
            text, f"a formula has at most {MAX_FORMULA_LENGTH:,} characters. Use a table, or name its parts."
        )
    return _Parser(text).read()


def evaluate(text: str, look_up: Callable[[Term], Number], add_up: Callable[[Term, Number], Number]) -> Number:
    """Return a formula's value. `look_up` gives the value of a name, and `add_up` that of count(x) or total(x)."""
    stack: list[Number] = []
    for term in parse(text):
        operands = [stack.pop() for _ in range(term.operands)][::-1]
        if term.kind in SUMS:
            stack.append(add_up(term, *operands))
        elif operands:
            stack.append(term.of(*operands))
        else:
            stack.append(float(term.text) if term.kind == "number" else look_up(term))
    return stack[0]


def constant(text: str) -> float | None:
    """Return the value of a formula that has no names and no sums, and None for any other."""
    parser = _Parser(text)
    parser.read()
    return parser.constants[0]
