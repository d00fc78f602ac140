"""What mutmut leaves out: it keeps to undecorated functions, and drops no statement."""

import ast
from contextlib import contextmanager


def _outside_plain_functions(node):
    if not isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef) or node.decorator_list:
        yield node
        for child in ast.iter_child_nodes(node):
            if child not in getattr(node, "decorator_list", ()):
                yield from _outside_plain_functions(child)


def _edits(tree):
    """Yield a node, one of its fields, a wrong value for that, and the fault in words."""
    for node in _outside_plain_functions(tree):
        match node:
            case ast.Constant(value=bool()):
                yield node, "value", not node.value, f"{node.value} flipped"
            case ast.Constant(value=int() | float()):
                yield node, "value", node.value + 1, f"{node.value} + 1"
            case ast.If() | ast.IfExp():
                negated = ast.UnaryOp(ast.Not(), node.test)
                yield node, "test", negated, f"not {ast.unparse(node.test)}"
            case ast.Tuple(elts=[ast.Constant(value=str()) | ast.Tuple() | ast.Starred(), *_]):
                for entry in node.elts:
                    rest = [other for other in node.elts if other is not entry]
                    yield node, "elts", rest, f"without {ast.unparse(entry)}"
    for node in ast.walk(tree):
        if isinstance(node, ast.Expr) and isinstance(node.value, ast.Call | ast.Await):
            yield node, "value", ast.Constant(None), f"without {ast.unparse(node)}"
        elif isinstance(node, ast.Raise) and node.exc:
            yield node, "__class__", ast.Pass, f"without {ast.unparse(node)}"


@contextmanager
def _changed(node, field, value):
    before = getattr(node, field)
    setattr(node, field, value)
    yield
    setattr(node, field, before)


def mutants(source):
    """Yield each fault in words, with the source that has it."""
    tree, lines = ast.parse(source), source.splitlines()
    for node, field, value, fault in list(_edits(tree)):
        with _changed(node, field, value):
            mutated = ast.unparse(tree)
        line = lines[node.lineno - 1].strip()
        yield fault if line in fault else f"{fault} in {line}", mutated
