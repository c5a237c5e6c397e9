"""A line of MATLAB or NumPy code for F = D + Hᴴ Θ E, parsed into its links. Nothing in it is run."""

import json
import re
from collections.abc import Container
from types import EllipsisType
from typing import Literal, NamedTuple

from .archive import NAME

ACCEPTED_FORM = """\
A formula is a product of three factors with Θ in the middle, plus a direct link if there is one:
  D(:,:,r) + H(:,:,r)' * Theta * E(:,:,r)     or     D[r] + H[r].conj().T @ Theta @ E[r]
A link may have transposes, conjugates, squeeze, fields and indices, with r for the realisation.
It may not be scaled, as by a path loss, or be put together, as from real and imaginary parts."""

# Functions and methods, by what they do. "reverse" turns all the axes, and "transpose" the last two.
OPERATIONS = {
    "conj": "conjugate", "conjugate": "conjugate", "transpose": "transpose", "ctranspose": "hermitian",
    "matrix_transpose": "transpose", "adjoint": "hermitian", "squeeze": "squeeze",
    **dict.fromkeys(["double", "full", "array", "asarray", "matrix", "toarray", "item"], "keep"),
}  # fmt: skip
ATTRIBUTES = {"T": "reverse", "mT": "transpose", "H": "hermitian", "mH": "hermitian"}
PRODUCTS = ("dot", "matmul", "mtimes")
MODULES = ("np", "numpy", "jnp", "torch")
CLOSING = {"(": ")", "[": "]", "{": "}"}
INDEX_START = re.compile(r":|r|end|[1-9]\d*")  # of an index in ( )
SURFACE_NAME = re.compile("theta|phi|psi|θ|φ|ψ|^diag$", re.IGNORECASE)
CASCADE = re.compile(r"diag\(.*(?<![.\w])(h\w*|g_\w*|g)\b", re.IGNORECASE)  # as in v' * diag(h') * G

# What word processors and papers make of the signs.
PLAIN = str.maketrans(
    dict.fromkeys("‘’′´", "'") | dict.fromkeys("“”", '"') | dict.fromkeys("∗×·⋅", "*")
    | {"ᴴ": "'", "ᵀ": ".'", "…": "...", "−": "-", "\ufeff": " ", "\u200b": " "}
)  # fmt: skip
TOKEN = re.compile(r"""[%#].*|\\\s*\n|(\[\s*(?:'[^']*'|"[^"]*")\s*]|\.\.\.|\.'|\.\*|\w+|\S)""")

Entry = int | slice | EllipsisType | Literal["r"] | None


class Field(NamedTuple):
    """`.name`, or `['name']` if quoted. Only the file can tell the field `s.H` from the transpose `A.H`."""

    name: str
    quoted: bool = False


class Index(NamedTuple):
    """Positions count from 0, or back from -1. A slice of MATLAB's includes its stop."""

    entries: tuple[Entry, ...]
    is_matlab: bool


class Operation(NamedTuple):
    name: str
    is_matlab: bool = False
    axes: tuple[int, ...] = ()


Step = Field | Index | Operation


class Operand(NamedTuple):
    """A variable, and the steps that make a matrix of it. `text` spells them."""

    name: str
    text: str
    steps: tuple[Step, ...] = ()


class Formula(NamedTuple):
    """F = direct + to_users · surface · from_station."""

    to_users: Operand
    surface: Operand
    from_station: Operand
    direct: Operand | None
    is_matlab: bool


Terms = list[list[Operand]]  # a sum of products


def parse(text: str, variables: Container[str]) -> Formula:
    """The links of a formula. The names of the file's `variables` tell an index from a function's call."""
    if not isinstance(text, str):
        raise TypeError(f"formula must be text, not {type(text).__name__}")
    try:
        parser = _Parser(text, variables)
        return _formula(parser.whole(), parser.is_matlab)
    except (ValueError, RecursionError) as error:
        cause = "it is nested too deeply" if isinstance(error, RecursionError) else error
        raise ValueError(f"cannot read the formula {text!r}: {cause}\n{ACCEPTED_FORM}") from None


def as_argument(formula: str) -> str:
    """A formula as it is pasted into a call of `load_channels`."""
    return f"formula={json.dumps(formula, ensure_ascii=False)}"


def _formula(terms: Terms, is_matlab: bool) -> Formula:
    *others, product = sorted(terms, key=len)
    if len(product) != 3:
        raise ValueError(f"its product has {len(product)} factor(s), not three")
    if [len(term) for term in others] not in ([], [1]):
        raise ValueError("only one variable, the direct link, can be added to the product")
    left, surface, right = product
    is_outside = any(SURFACE_NAME.match(link.name) for link in (left, right)) or CASCADE.search(surface.text)
    if is_outside and not SURFACE_NAME.search(surface.text):
        raise ValueError("Θ must be the middle factor")
    # A transpose does no harm, as Θ is symmetric.
    if sum(operation_of(step) in ("conjugate", "hermitian") for step in surface.steps) % 2:
        raise ValueError(
            "Θ is conjugated. If your line has a column for each user, give its Hermitian transpose. If it "
            "has a row for each, write a plain Θ, and take the conjugate of the design's. docs/channels.md "
            "has a table"
        )
    return Formula(left, surface, right, others[0][0] if others else None, is_matlab)


def operation_of(step: Step) -> str | None:
    """What a step other than an index does to an array."""
    if isinstance(step, Field):
        return None if step.quoted else ATTRIBUTES.get(step.name)
    return step.name if isinstance(step, Operation) else None


def _tokens(text: str) -> list[str]:
    """Without comments, marks of continuation, a left-hand side or a closing semicolon."""
    tokens: list[str] = []
    depth = 0
    for token in filter(None, TOKEN.findall(text.translate(PLAIN).strip().strip("`"))):
        depth += (token in CLOSING) - (token in CLOSING.values())
        if token == "=" and not depth and tokens and tokens[-1] not in ("+", "-", "*", "@"):
            if ";" in tokens or {"*", "@"} & set(tokens):
                raise ValueError("it has more than one statement")
            tokens = []
        elif token != "..." or tokens.count("[") > tokens.count("]"):
            tokens.append(token)
    while tokens[-1:] == [";"]:
        tokens.pop()
    return tokens[1:] if tokens[:1] == ["return"] else tokens


class _Parser:
    """Recursive descent: a sum of products of operands, each with its suffixes."""

    def __init__(self, text: str, variables: Container[str]) -> None:
        self.tokens, self.at, self.variables = _tokens(text), 0, variables
        self.is_matlab = not {"@", "dot", "matmul"} & set(self.tokens)

    def peek(self, ahead: int = 0) -> str:
        return self.tokens[self.at + ahead] if self.at + ahead < len(self.tokens) else ""

    def takes(self, *tokens: str) -> bool:
        found = tuple(self.tokens[self.at : self.at + len(tokens)]) == tokens
        self.at += found * len(tokens)
        return found

    def unexpected(self) -> ValueError:
        if not self.peek():
            return ValueError("it ends too early")
        place = f"after {self.text_from(0)}" if self.at else "at the start"
        return ValueError(f"{self.peek()!r} is not accepted {place}")

    def text_from(self, start: int) -> str:
        return "".join(self.tokens[start : self.at])

    def expect(self, token: str) -> None:
        if not self.takes(token):
            raise self.unexpected()

    def name(self) -> str:
        if not NAME.fullmatch(name := self.peek()):
            raise self.unexpected()
        self.at += 1
        return name

    def whole(self) -> Terms:
        terms = self.sum()
        if self.peek():
            raise self.unexpected()
        return terms

    def sum(self) -> Terms:
        terms = self.product()
        while self.takes("+"):
            terms = terms + self.product()
        return terms

    def product(self) -> Terms:
        terms = self.operand()
        while self.takes("*") or self.takes("@"):
            terms = _times(terms, self.operand())
        return terms

    def operand(self) -> Terms:
        terms = self.atom()
        while True:
            start = self.at
            if self.peek() == "." and self.peek(1) in PRODUCTS and self.peek(2) == "(":
                self.at += 3
                terms = _times(terms, self.sum())
                self.expect(")")
            elif step := self.suffix():
                terms = _applied(terms, step, "", self.text_from(start))
            else:
                return terms

    def atom(self) -> Terms:
        start = self.at
        if self.takes("("):
            terms = self.sum()
            self.expect(")")
            return terms
        of_module = self.peek(3) == "(" and any(self.takes(module, ".") for module in MODULES)
        name = self.name()
        is_indexed = INDEX_START.fullmatch(self.peek(1)) and name != "conj" and not of_module
        if name == "diag" and self.takes("("):
            self.skip_arguments()
            return [[Operand(name, self.text_from(start))]]
        if name in PRODUCTS and self.takes("("):
            terms = self.sum()
            self.expect(",")
            terms = _times(terms, self.sum())
            self.expect(")")
            return terms
        # A variable may have a function's name, as in matrix(:,:,r).
        if name in OPERATIONS and not is_indexed and self.takes("("):
            opening, terms = self.text_from(start), self.sum()
            closing_from = self.at
            self.takes(",")
            step = self.call(name, is_matlab=self.is_matlab and not of_module)
            return _applied(terms, step, opening, self.text_from(closing_from))
        if SURFACE_NAME.match(name) and self.tokens[self.at - 2] in ("*", "@") and self.peek() in CLOSING:
            self.skip_index_of_surface()
        if self.peek() == "(" and not is_indexed and (of_module or name not in self.variables):
            raise ValueError(f"{name} is neither a variable of the file nor a function that is accepted")
        return [[Operand(name, name)]]

    def skip_arguments(self) -> None:
        depth = 1
        while depth:
            if not self.peek():
                raise self.unexpected()
            depth += (self.peek() in CLOSING) - (self.peek() in CLOSING.values())
            self.at += 1

    def skip_index_of_surface(self) -> None:
        """Θ is not read, so its index may be anything. A last factor is a link, whatever its name."""
        start = self.at
        self.at += 1
        self.skip_arguments()
        if self.peek() not in ("*", "@"):
            self.at = start

    def call(self, name: str, is_matlab: bool) -> Operation:
        """The rest of a call, whose only further arguments are axes."""
        self.takes("axis", "=")
        bracketed = self.takes("(")
        axes = []
        while self.peek() != ")":
            axes.append(self.number())
            self.takes(",")
        if bracketed:
            self.expect(")")
        self.expect(")")
        if name == "swapaxes" and sorted(axes) == [-2, -1]:
            return Operation("transpose")
        if name == "transpose" and not is_matlab:
            if not bracketed and len(axes) == 2 and axes[0] % 2 == 0:
                raise ValueError("this transpose swaps two axes in PyTorch but not in NumPy: write .mT")
            return Operation("reverse", axes=tuple(axes))
        if name not in OPERATIONS or (axes and (is_matlab or name != "squeeze")):
            raise ValueError(f"{name} is not accepted with these arguments")
        return Operation(OPERATIONS[name], is_matlab, tuple(axes))

    def suffix(self) -> Step | None:
        token = self.peek()
        if self.takes("'") or self.takes("^", "H"):
            return Operation("hermitian", is_matlab=True)
        if self.takes(".'") or self.takes("^", "T"):
            return Operation("transpose", is_matlab=True)
        if self.takes("[", "(", ")", "]"):  # h5py's way to ask for all of a dataset
            return Operation("keep")
        if token.startswith("[") and len(token) > 1:
            self.at += 1
            return Field(token[1:-1].strip()[1:-1], quoted=True)
        if self.takes("."):
            name = self.name()
            if name in (*OPERATIONS, "swapaxes") and self.takes("("):
                return self.call(name, is_matlab=False)
            if self.peek() == "(" and not self.is_matlab and not INDEX_START.fullmatch(self.peek(1)):
                raise ValueError(f"{name} is not a function that is accepted")
            return Field(name)
        if token not in CLOSING:
            return None
        self.at += 1
        entries = [self.entry(is_matlab=token != "[")]
        while self.takes(","):
            entries.append(self.entry(is_matlab=token != "["))
        self.expect(CLOSING[token])
        return Index(tuple(entries), is_matlab=token != "[")

    def entry(self, is_matlab: bool) -> Entry:
        if self.takes("r"):
            return "r"
        if is_matlab:
            return self.matlab_range()
        if self.takes("..."):
            return ...
        if self.takes("None") or self.takes("np", ".", "newaxis"):
            return None
        if self.peek() != ":" and ":" not in (self.peek(1), self.peek(2) if self.peek() == "-" else ""):
            return self.number()
        bounds = [None if self.peek() == ":" else self.number()]
        while len(bounds) < 3 and self.takes(":"):
            bounds.append(None if self.peek() in (":", ",", "]") else self.number())
        return slice(*bounds)

    def matlab_range(self) -> int | slice:
        if self.takes(":"):
            return slice(None)
        first = self.matlab_position()
        if not self.takes(":"):
            return first
        has_step = self.peek() != "end" and self.peek(1 + (self.peek() == "-")) == ":"
        step = self.number() if has_step else 1
        self.takes(":")
        return slice(first, self.matlab_position(), step)

    def matlab_position(self) -> int:
        if self.takes("end"):
            return -1 - (self.count() if self.takes("-") else 0)
        if not (position := self.count()):
            raise ValueError("an index in ( ) or { } counts from 1, and one in [ ] from 0")
        return position - 1

    def number(self) -> int:
        return -self.count() if self.takes("-") else self.count()

    def count(self) -> int:
        if NAME.fullmatch(self.peek()):
            raise ValueError(
                f"{self.unexpected()}. An index over the users or the antennas becomes a colon (:), and an "
                "index over the realisations becomes r. Any other index must be a number or a range"
            )
        if not (token := self.peek()).isdecimal() or len(token) > 9:
            raise self.unexpected()
        self.at += 1
        return int(token)


def _times(left: Terms, right: Terms) -> Terms:
    if len(left) > 1 or len(right) > 1:
        raise ValueError("a sum cannot be a factor: leave out the precoder and any scale")
    return [left[0] + right[0]]


def _applied(terms: Terms, step: Step, before: str, after: str) -> Terms:
    """A step on one link, or a transpose or conjugate of a sum or product, and the text that spells it."""
    operation = operation_of(step)
    if len(terms) > 1 or len(terms[0]) > 1:
        if operation not in ("transpose", "reverse", "hermitian", "conjugate", "keep"):
            raise ValueError("an index, a field or squeeze must be on one variable, not on a sum or product")
        if isinstance(step, Operation) and step.axes not in ((), (1, 0), (-1, -2), (0, 2, 1)):
            raise ValueError("the axes of a sum or product may only be transposed")
        if operation in ("transpose", "reverse", "hermitian"):
            terms = [term[::-1] for term in terms]
    return [
        [Operand(name, before + text + after, (*steps, step)) for name, text, steps in term] for term in terms
    ]
