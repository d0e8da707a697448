"""Nothing lower imports from above."""

import ast

from support.cases import ROOT

LAYERS = [
    "errors text sources keys package_index private_files os_errors",
    "core",
    "site",
    "tabular methods link",
    "archive project planning",
    "imports",
    "timeline",
    "crediting",
    "findings",
    "claim",
    "reports sim deploy field",
    "workflows",
    "compliance bench collect",
    "demos",
    "cli __init__ __main__",
]
LEVEL = {name: level for level, names in enumerate(LAYERS) for name in names.split()}


def imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_no_package_imports_from_one_above_it():
    package, upward = ROOT / "host_tools" / "flaremeter", []
    for path in package.rglob("*.py"):
        own = path.relative_to(package).parts[0].removesuffix(".py")
        for root, *rest in (name.split(".") for name in imported(path)):
            other = rest[0] if rest and rest[0] in LEVEL else "__init__"
            if root == "flaremeter" and LEVEL[other] > LEVEL[own]:
                upward.append(f"{path.relative_to(package)} imports {other}")
    assert not upward
