"""The rules for kernels in docs/internals.md, as far as a program can check them."""

import ast
import importlib
import inspect
import pkgutil
import re
import textwrap

import numpy as np

from tirender.device.taichi import f32, i32, ti, u32

MOST_ARRAYS, MOST_BUFFERS = 12, 16
_OTHER_TYPE = r"[iu](1|8|16|64)|f(16|64)|u?int(1|8|16|64)|float(16|64)|quant"
_BANNED = re.compile(rf"{_OTHER_TYPE}|randn?|random|(rw_)?texture|Texture|real_func")


def modules(package):
    found = pkgutil.walk_packages(package.__path__, f"{package.__name__}.")
    return [importlib.import_module(module.name) for module in found]


def kernels(module):
    """Taichi lists all that it has seen, wherever in a module they are."""
    known = ti.lang.impl.get_runtime().kernels
    return [k for k in known if k.grad and k.func.__module__ == module.__name__]


def faults(module):
    """A line for each rule that a module breaks."""
    found = list(_banned_names(module))
    for name, value in vars(module).items():
        if isinstance(value, ti.lang.struct.StructType):
            found += [f"{name} holds {kind}" for kind in _other_types(value)]
    for kernel in kernels(module):
        found += [f"{kernel.func.__name__} {fault}" for fault in _kernel_faults(kernel)]
    return [f"{module.__name__}: {fault}" for fault in dict.fromkeys(found)]


def _banned_names(module):
    source = inspect.getsource(module)
    for node in ast.walk(ast.parse(source if "taichi" in source else "")):
        if isinstance(node, ast.Attribute) and _BANNED.fullmatch(node.attr):
            if ast.unparse(node).split(".")[0] in ("ti", "tm", "taichi"):
                yield f"uses {ast.unparse(node)}"
        elif isinstance(node, ast.ImportFrom) and "taichi" in (node.module or ""):
            yield from (f"uses {name.name}" for name in node.names if _BANNED.fullmatch(name.name))


def _kernel_faults(kernel):
    kinds = [argument.annotation for argument in kernel.arguments]
    arrays = sum(isinstance(kind, ti.types.ndarray) for kind in kinds)
    fields = [sum(isinstance(kind, ti.template) for kind in kinds)]
    for kind in (*kinds, *(kernel.return_type or ())):
        yield from (f"declares {other}" for other in _other_types(kind))
    for launch in kernel.mapper.mapping:  # what it has been given so far, in this process
        given = list(_flat(launch))
        fields.append(sum(isinstance(value, ti.Field) for value in given))
        yield from (f"was given {other}" for value in given for other in _other_types(value))
    if arrays > MOST_ARRAYS:
        yield f"binds {arrays} arrays"
    if arrays + max(fields) > MOST_BUFFERS:
        yield f"binds {arrays + max(fields)} arrays and fields"
    if (loops := _parallel_loops(kernel.func)) != 1:
        yield f"has {loops} parallel loops"


def _flat(value):
    if isinstance(value, tuple):
        for item in value:
            yield from _flat(item)
    else:
        yield value


def _other_types(kind):
    """The scalar types, within a type or a field, that not every backend has."""
    if isinstance(kind, np.dtype):
        kind = ti.lang.util.to_taichi_type(kind)
    if isinstance(kind, type(f32)):
        scalar = kind.element_type()
        return [] if scalar in (f32, i32, u32) else [str(scalar)]
    if isinstance(kind, ti.Field):
        inner = [type(f32)(member.ptr.get_dt()) for member in kind._get_field_members()]
    elif isinstance(kind, ti.lang.struct.StructType):
        inner = kind.members.values()
    else:
        inner = [kind.dtype] if hasattr(kind, "dtype") else []
    return [other for part in inner for other in _other_types(part)]


def _parallel_loops(function):
    function = inspect.unwrap(function)
    (definition,) = ast.parse(textwrap.dedent(inspect.getsource(function))).body
    return sum(_loops_in(statement, function.__globals__) for statement in definition.body)


def _loops_in(node, names):
    """Outermost loops are parallel, also in a function that is called from outside any."""

    def within(nodes):
        return sum(_loops_in(child, names) for child in nodes)

    if isinstance(node, ast.For):
        unrolled = ast.unparse(node.iter).startswith("ti.static(")
        return 2 * within(node.body) if unrolled else 1 + within([node.iter])
    if isinstance(node, ast.If):  # only one that is settled at compile time leaves them outermost
        settled = ast.unparse(node.test).startswith("ti.static(")
        return max(within(node.body), within(node.orelse)) if settled else 0
    count = within(ast.iter_child_nodes(node))
    if isinstance(node, ast.Call):
        first, *rest = ast.unparse(node.func).split(".")
        callee = names.get(first)
        for name in rest:
            callee = getattr(callee, name, None)
        if getattr(callee, "_is_taichi_function", False):
            count += _parallel_loops(callee)
    return count
