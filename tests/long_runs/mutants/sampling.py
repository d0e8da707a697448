"""The mutants that cosmic-ray can make of the code that bears on tonnes, and a sample of them."""

import difflib
import random
from typing import NamedTuple

import parso
from cosmic_ray.ast import ast_nodes
from cosmic_ray.mutating import mutate_code
from cosmic_ray.plugins import get_operator, operator_names

PACKAGES = ("core", "timeline", "crediting", "claim", "methods", "findings")

# cosmic-ray would also turn `a + b` into `a << b`, and `a < b` into `a is b`. Any test that runs
# such a line kills it, which would flatter the tests. So an operator stays in its own family.
_FAMILIES = (
    {"Add", "Sub", "Mul", "Div", "FloorDiv", "Mod", "Pow"},
    {"BitOr", "BitAnd", "BitXor"},
    {"LShift", "RShift"},
    {"Eq", "NotEq", "Lt", "LtE", "Gt", "GtE"},
    {"Is", "IsNot"},
)
_NEVER_WRITTEN = {"FloorDiv", "Mod", "Pow"}  # in place of another operator
_OTHER_OPERATORS = (
    "AddNot",
    "NumberReplacer",
    "ReplaceAndWithOr",
    "ReplaceBreakWithContinue",
    "ReplaceContinueWithBreak",
    "ReplaceFalseWithTrue",
    "ReplaceOrWithAnd",
    "ReplaceTrueWithFalse",
    "ReplaceUnaryOperator_Delete_Invert",
    "ReplaceUnaryOperator_Delete_Not",
    "ReplaceUnaryOperator_Delete_USub",
    "ZeroIterationForLoop",
)


class Mutant(NamedTuple):
    file: str  # from the top of the checkout
    line: int
    statement_lines: range
    in_function: bool  # otherwise it is run on import, as a constant is
    operator: str  # cosmic-ray's name for the change
    occurrence: int  # of the places in the file where that change can be made

    @property
    def package(self):
        return self.file.split("/")[2]

    def applied_to(self, source):
        return mutate_code(source, get_operator(self.operator)(), self.occurrence)

    def diff(self, source):
        before, after = source.splitlines(), self.applied_to(source).splitlines()
        lines = list(difflib.unified_diff(before, after, n=0, lineterm=""))
        return "\n".join([f"{self.file}:{self.line}", *lines[3:]])


def source_files(root):
    folders = [root / "host_tools" / "flaremeter" / package for package in PACKAGES]
    return sorted(path for folder in folders for path in folder.rglob("*.py"))


def every_mutant(root):
    operators = {name: get_operator(name)() for name in operator_names() if _is_used(name)}
    for path in source_files(root):
        file = path.relative_to(root).as_posix()
        nodes = list(ast_nodes(parso.parse(path.read_text(encoding="utf-8"))))
        for name, operator in operators.items():
            places = [
                (node, start) for node in nodes for start, _ in operator.mutation_positions(node)
            ]
            for occurrence, (node, (line, _)) in enumerate(places):
                if _is_working_code(node):
                    lines = _statement_lines(node, line)
                    yield Mutant(file, line, lines, _is_in_function(node), name, occurrence)


def sample(mutants, seed, count):
    """In random order, so that a run which is cut short is still a fair sample."""
    return random.Random(seed).sample(mutants, min(count, len(mutants)))


def _is_used(name):
    name = name.removeprefix("core/")
    if name.startswith(("ReplaceBinaryOperator", "ReplaceComparisonOperator")):
        _, old, new = name.split("_")
        return new not in _NEVER_WRITTEN and any({old, new} <= family for family in _FAMILIES)
    return name in _OTHER_OPERATORS


def _is_working_code(node):
    """Not a sentence, a type annotation, a decorator's option or `zip`'s check of lengths."""
    while node.parent:
        before = node.get_previous_sibling()
        if node.type in ("fstring", "decorator") or before == "->":
            return False
        if before == ":" and node.parent.type in ("tfpdef", "annassign"):
            return False
        if node.type == "argument" and node.get_first_leaf().value == "strict":
            return False
        node = node.parent
    return True


def _statement_lines(node, line):
    statement = node.search_ancestor("simple_stmt")
    if statement is None:  # it is in the head of an `if` or a loop
        return range(line, line + 1)
    return range(statement.start_pos[0], statement.end_pos[0])


def _is_in_function(node):
    body = node.search_ancestor("suite")
    while body and body.parent.type != "funcdef":
        body = body.search_ancestor("suite")
    return body is not None
