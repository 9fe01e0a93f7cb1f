"""A digest that is equal for copies of one Python solver on different machines, and differs between solvers.

It covers the function's code, the functions of the same module that it uses, and the numbers and words that
they get from defaults, closures, globals and `functools.partial`. The function's name, comments, layout and
paths do not count. Nor do arrays and objects, which may be scratch space.
"""

import ast
import contextlib
import hashlib
import inspect
import numbers
from collections.abc import Iterator
from functools import partial
from types import FunctionType

# A worker's digest is of whole files, so it can be compared with none of these.
PREFIX = "python:"


def identity_of(function: object) -> str | None:
    """None where the source cannot be had, as of compiled code or at a bare prompt."""
    try:
        words = list(_of_callable(function, []))
    except Exception:  # any object may be passed, and a missing identity must not cost the sweep
        return None
    return PREFIX + hashlib.sha256(ascii(words).encode()).hexdigest()[:12]


def _of_callable(function: object, seen: list[FunctionType]) -> Iterator[str]:
    if isinstance(function, partial):
        yield from _of_callable(function.func, seen)
        yield from _of_values({**{str(i): x for i, x in enumerate(function.args)}, **function.keywords}, seen)
    elif inspect.ismethod(function):
        yield from _of_callable(function.__func__, seen)
    elif wrapped := getattr(function, "__wrapped__", None):
        yield from _of_callable(wrapped, seen)
    elif isinstance(function, FunctionType):
        yield from () if function in seen else _of_function(function, seen)
    elif isinstance(call := type(function).__call__, FunctionType):
        yield from _of_function(call, seen)
    else:
        raise TypeError("compiled code")


def _of_function(function: FunctionType, seen: list[FunctionType]) -> Iterator[str]:
    seen.append(function)
    nodes = [node for definition in _definitions(function) for node in ast.walk(definition)]
    for node in nodes:
        if isinstance(node, ast.Constant) and _is_path(node.value):
            node.value = ""
    for definition in (node for node in nodes if isinstance(node, ast.FunctionDef | ast.Lambda)):
        yield ast.unparse(
            ast.Module(definition.body, []) if isinstance(definition.body, list) else definition
        )
    # What the function itself assigns to, such as a count of its calls, is no part of the model.
    assigned = {name for node in nodes if isinstance(node, ast.Global | ast.Nonlocal) for name in node.names}
    used = {node.id for node in nodes if isinstance(node, ast.Name)} - {*function.__code__.co_varnames}
    known = {name: function.__globals__.get(name) for name in used}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with contextlib.suppress(ValueError):  # an empty cell
            known[name] = cell.cell_contents
    known |= {str(i): x for i, x in enumerate(function.__defaults__ or ())} | (function.__kwdefaults__ or {})
    yield from _of_values({name: known[name] for name in known.keys() - assigned}, seen)


def _of_values(values: dict[str, object], seen: list[FunctionType]) -> Iterator[str]:
    for name in sorted(values):
        value = values[name]
        if isinstance(value, numbers.Complex):
            yield f"{name}={complex(value):.9g}"  # machines may differ in the last digits
        elif isinstance(value, str) and not _is_path(value):
            yield f"{name}={value}"
        elif isinstance(value, FunctionType) and value.__module__ == seen[0].__module__:
            yield from _of_callable(value, seen)


def _definitions(function: FunctionType) -> list[ast.AST]:
    """Those that start on its line. A lambda's lines may not parse alone, so the whole file is parsed."""
    lines, _ = inspect.findsource(function.__code__)
    found: list[ast.AST] = [
        node
        for node in ast.walk(ast.parse("".join(lines)))
        if isinstance(node, ast.FunctionDef | ast.Lambda)
        and [*getattr(node, "decorator_list", ()), node][0].lineno == function.__code__.co_firstlineno
    ]
    if not found:
        raise OSError("the file has changed since it was imported")
    return found


def _is_path(value: object) -> bool:
    return isinstance(value, str) and ("/" in value or "\\" in value)
