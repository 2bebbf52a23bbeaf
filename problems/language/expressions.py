"""Parse an expression, against a list of allowed functions. The text is never run as code."""

import numbers
import re
from collections.abc import Mapping
from functools import reduce

import sympy
from sympy.printing.str import StrPrinter

from ..errors import InputError, quoted
from . import hints
from .algebra import cancelled
from .arithmetic import NoValueError, apply, is_condition, literal, require_in_range
from .evaluation import require_affordable
from .nodes import Coordinate, Node, node
from .tokens import Token, tokenize
from .vocabulary import CONSTANTS, OTHER_CALLS, RESERVED, function_named, meanings

MAX_NESTING = 40
_OPERATIONS = {"+": "add", "-": "subtract", "*": "multiply", "/": "divide"}
_CLOSING = {"(": ")", "[": "]"}
_REVERSED_IN_MATHEMATICA = {"Log": "log", "ArcTan": "atan2"}


def coordinates(dim: int) -> list[str]:
    return list("xyz"[:dim]) if dim <= 3 else [f"x{axis + 1}" for axis in range(dim)]


def coordinate_names(dim: int) -> dict[str, Node]:
    """Both spellings of the coordinates: x, y, z and x1 .. xd."""
    leaves = [node("coordinate", leaf=Coordinate(*own)) for own in enumerate(coordinates(dim))]
    numbered = {f"x{axis + 1}": leaf for axis, leaf in enumerate(leaves)}
    return dict(zip("xyz", leaves, strict=False)) | numbered


def parse(source: object, names: Mapping[str, Node], warnings: list[str] | None = None) -> Node:
    """The expression in `source` (a number, text or SymPy), in terms of `names`.

    Readings that the author may not have meant are added to `warnings`.
    """
    if isinstance(source, sympy.Basic):
        source = _SympyText().doprint(source)
    if isinstance(source, numbers.Complex) and not isinstance(source, bool):
        return literal(source)
    if not isinstance(source, str):
        raise InputError(f"expected a number or an expression in quotes, not {quoted(source)}")
    if not source.strip():
        raise InputError("the expression is empty; give a value or remove the key")
    expression = _Parser(source, names, [] if warnings is None else warnings).whole()
    require_in_range(expression)
    require_affordable(expression, "the expression, with its parameters,")
    return expression


class _SympyText(StrPrinter):
    def _print_Float(self, number: sympy.Float) -> str:
        return str(sympy.Float(number, 20))  # the default of 15 digits would round a double

    def _print_Exp1(self, _: sympy.Expr) -> str:
        return "math.e"

    def _print_ImaginaryUnit(self, _: sympy.Expr) -> str:
        return "1j"


class _Parser:
    """One method for each level of precedence, loosest first."""

    def __init__(self, text: str, names: Mapping[str, Node], warnings: list[str]) -> None:
        self.text, self.names, self.warnings = text, names, warnings
        self.tokens = tokenize(text)
        self.position = self.depth = 0

    @property
    def ahead(self) -> Token:
        return self.tokens[self.position]

    def take(self, *operators: str) -> str:
        token = self.ahead
        if token.kind != "operator" or token.text not in operators:
            return ""
        self.position += 1
        return token.text

    def whole(self) -> Node:
        expression = self.logic()
        if self.ahead.kind != "end":
            raise self.unexpected()
        return expression

    def close(self, opening: str = "(") -> None:
        if not self.take(_CLOSING[opening]):
            raise self.unexpected()

    def unexpected(self) -> InputError:
        return hints.unexpected(self.text, self.tokens, self.position, self.names)

    def logic(self, operator: str = "or") -> Node:
        part = self.comparison if operator == "and" else lambda: self.logic("and")
        parts = [part()]
        while self.take(operator):
            parts.append(part())
        if len(parts) > 1 and not all(map(is_condition, parts)):
            raise InputError(
                f"'{operator}' joins conditions, but one side of it is a number in"
                f" {quoted(self.text)}; compare that side, or bracket the whole condition, as in"
                f" 3*(x > 0 {operator} x < 1)"
            )
        return self.joined("both" if operator == "and" else "either", parts)

    def joined(self, operation: str, conditions: list[Node]) -> Node:
        return reduce(lambda a, b: apply(operation, a, b), conditions)

    def comparison(self) -> Node:
        left, conditions = self.sum(), []
        while operator := self.take("<", "<=", ">", ">="):
            right = self.sum()
            pair = (left, right) if "<" in operator else (right, left)
            conditions.append(apply("less_equal" if "=" in operator else "less", *pair))
            left = right
        return self.joined("both", conditions) if conditions else left

    def sum(self) -> Node:
        result = self.product()
        while operator := self.take("+", "-"):
            result = apply(_OPERATIONS[operator], result, self.product())
        return result

    def product(self) -> Node:
        result = self.signed()
        while operator := self.take("*", "/"):
            result = apply(_OPERATIONS[operator], result, self.signed())
        return cancelled(result)

    def signed(self, power_before: str = "") -> Node:
        if self.depth > MAX_NESTING:
            raise InputError(f"the expression nests deeper than {MAX_NESTING} levels; flatten it")
        self.depth += 1
        if sign := self.take("+", "-"):
            result = self.signed(power_before)
            if sign == "-":
                result = apply("negative", result)
        else:
            result = self.atom()
            if self.ahead.text == "^":
                result = self.power(result, power_before)
        self.depth -= 1
        return result

    def power(self, base: Node, power_before: str) -> Node:
        """MATLAB reads a.^b.^c from the left, Julia from the right. The dot of 2.^a may be 2's."""
        kind = "dotted" if self.ahead.typed == ".^" else "plain"
        if kind == "dotted" and self.tokens[self.position - 1].kind == "number":
            kind = "after number"
        if power_before == "dotted" or (power_before and kind == "dotted"):
            raise InputError("a.^b.^c is ambiguous; write (a^b)^c or a^(b^c)")
        if power_before == "after number":
            self.warnings.append("2.^a^b is read as 2^(a^b), unlike in MATLAB; add the brackets")
        self.position += 1
        return apply("power", base, self.signed(kind))

    def atom(self) -> Node:
        if self.take("("):
            inner = self.logic()
            self.close()
            return inner
        token = self.ahead
        if token.kind in ("operator", "end"):
            raise self.unexpected()
        self.position += 1
        if token.kind != "number":
            return self.named(token.text, {} if token.kind == "builtin" else self.names)
        return self.number(token)

    def number(self, token: Token) -> Node:
        digits = token.text.removesuffix("j")
        if float(digits) == 0 and re.match(r"[0.]*[1-9]", digits):
            raise InputError(f"{quoted(token.typed)} is too small a number; rescale the problem")
        if (fortran := re.fullmatch(r"(.*)([dD])([-+].*)", token.typed)) and fortran[
            2
        ] in self.names:
            raise InputError(
                f"{token.typed} is ambiguous, since {fortran[2]} is a parameter; write"
                f" {fortran[1]}*{fortran[2]}{fortran[3]} or {token.text}"
            )
        if digits == token.text:
            return literal(float(digits))
        if digits != "1" and (suffix := token.typed[-1]) in self.names:
            raise InputError(
                f"{token.typed} is ambiguous, since {suffix} is a parameter; write"
                f" {digits}*{suffix} or {digits}*1j"
            )
        return literal(complex(0, float(digits)))

    def named(self, word: str, names: Mapping[str, Node]) -> Node:
        if word.lower() == "piecewise":
            return self.piecewise()
        if word == "x" and self.take("["):
            return self.indexed_coordinate()
        is_call = self.ahead.text in _CLOSING
        if is_call and (function := function_named(word)):
            if word in names and 1 in function.arities:
                raise InputError(
                    f"{word}(...) is ambiguous, since {word} is a parameter; write {word}*(...) or"
                    f" {OTHER_CALLS.get(word.lower(), f'math.{word}(...)')}"
                )
            return self.where() if function is function_named("where") else self.call(word)
        found = meanings(word, names)
        if len(found) > 1:
            raise InputError(f"'{word}' may mean {' or '.join(found)}; spell it as one of them")
        if found:
            (name,) = found
            if name != word and name != "pi" and names:
                otherwise = f"define '{word}' if it is something else"
                if word.lower() == "i":
                    otherwise = "1j for the imaginary unit"
                self.warnings.append(
                    f"'{word}' is not defined, and is read as '{name}'; write '{name}', or"
                    f" {otherwise}"
                )
            return names[name] if name in names else CONSTANTS[name]
        if function_named(word) and (word.lower() in RESERVED or self.ahead.kind == "name"):
            raise InputError(
                f"'{word}' needs its argument in brackets, as in {word}(x) or {word}(x)^2"
            )
        raise hints.unknown_function(word) if is_call else hints.unknown_name(word, names)

    def indexed_coordinate(self) -> Node:
        index = self.ahead.text
        name = f"x{int(index) + 1}" if index.isdecimal() and len(index) <= 2 else ""
        if name not in self.names or self.names[name].operation != "coordinate":
            raise InputError(
                f"x[{index[:20]}] is not a coordinate here; x[0] is the first, x[1] the second"
            )
        self.position += 1
        self.close("[")
        if not re.search(r"\bx\s*\[\s*0", self.text):
            self.warnings.append(
                f"x[{index}] is read as {self.names[name].leaf.name}, counting from 0; write that"
                " name to be sure"
            )
        return self.names[name]

    def call(self, word: str) -> Node:
        opening = self.take(*_CLOSING)
        arguments, commas = [self.logic()], []
        while self.take(","):
            commas.append(self.position - 1)
            arguments.append(self.logic())
        self.close(opening)
        if opening == "[" and len(arguments) == 2 and word.lower() in ("log", "arctan"):
            if word not in _REVERSED_IN_MATHEMATICA:
                raise InputError(f"{word}[a, b] is ambiguous; write log(a, base) or atan2(y, x)")
            word, arguments = _REVERSED_IN_MATHEMATICA[word], arguments[::-1]
        elif word.lower() == "log" and not arguments[0].variables and arguments[-1].variables:
            self.warnings.append(  # Julia has the base first
                "log(a, b) is read with b as the base, though here b varies and a does not; write"
                " log(a)/log(b) to be sure"
            )
        function = function_named(word)
        assert function is not None
        if len(arguments) not in function.arities:
            raise hints.wrong_count(self.text, self.tokens, word, function.arities, commas)
        return function.build(*arguments)

    def branch(self) -> Node | NoValueError:
        """One value of a choice. In where(a > 0, 1/a, 0) it need not exist, if it is not chosen."""
        start, depth = self.position, self.depth
        try:
            return self.logic()
        except NoValueError as error:
            self.position, self.depth, open_brackets = start, depth, 0
            while self.ahead.kind != "end" and (open_brackets or self.ahead.text not in ",)]"):
                open_brackets += (self.ahead.text in _CLOSING) - (self.ahead.text in ")]")
                self.position += 1
            return error

    def where(self) -> Node:
        opening = self.take(*_CLOSING)
        condition, branches, commas = self.logic(), [], []
        while self.take(","):
            commas.append(self.position - 1)
            branches.append(self.branch())
        self.close(opening)
        if len(branches) != 2:
            raise hints.wrong_count(self.text, self.tokens, "where", (3,), commas)
        return _chosen([(condition, branches[0])], branches[1])

    def piecewise(self) -> Node:
        """SymPy's spelling: Piecewise((value, condition), ..., (value, True))."""
        usage = InputError("write piecewise((value, condition), ..., (last value, true))")
        pieces: list[tuple[Node, Node | NoValueError]] = []
        if not self.take("("):
            raise usage
        while self.take("("):
            value = self.branch()
            if not self.take(","):
                raise usage
            if self.ahead.text.lower() == "true":
                self.position += 1
                self.close()
                self.close()
                return _chosen(pieces, value)
            pieces.append((self.logic(), value))
            self.close()
            self.take(",")
        raise usage


def _chosen(pieces: list[tuple[Node, Node | NoValueError]], rest: Node | NoValueError) -> Node:
    """The value of the first piece whose condition holds, or else `rest`."""
    for condition, value in pieces[::-1]:
        if isinstance(condition.value, float):
            rest = value if condition.value else rest
        elif isinstance(value, NoValueError):
            rest = value
        elif isinstance(rest, Node):
            rest = apply("where", condition, value, rest)
    if isinstance(rest, NoValueError):
        raise rest
    return rest
