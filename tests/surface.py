"""Lists the public Python names and the command line's flags, one to a line.

At a release, `python tests/surface.py COMMIT` writes them to a folder of tests/released, for
test_released.py.
"""

import argparse
import inspect
import sys
from pathlib import Path

import wellposed as wp
from wellposed._cli import _parser

FOLDER = Path(__file__).parent / "released"
#: Users get these from functions, and never call their constructors.
NOT_CONSTRUCTED = (wp.Factorization, wp.operators.Operator, wp.RegularizationWarning)


def plain_signature(function):
    signature = inspect.signature(function)
    parameters = [p.replace(annotation=p.empty) for p in signature.parameters.values()]
    return inspect.Signature(parameters)


def members(kind):
    """The public attributes and methods that a class adds to those of Python's own classes."""
    names = {field.name for field in getattr(kind, "__dataclass_fields__", {}).values()}
    for base in kind.__mro__:
        if base.__module__.startswith("wellposed"):
            names |= {name for name in vars(base) if name[0] != "_" or "matmul" in name}
    return sorted(names)


def python_names(module=wp, prefix=""):
    """Each public name, with its signature or None."""
    for name in module.__all__:
        value = getattr(module, name)
        is_called = callable(value) and value not in NOT_CONSTRUCTED
        yield prefix + name, plain_signature(value) if is_called else None
        if inspect.ismodule(value):
            yield from python_names(value, f"{name}.")
        for member in members(value) if inspect.isclass(value) else []:
            method = getattr(value, member, None)
            is_method = inspect.isfunction(method)
            yield f"{prefix}{name}.{member}", plain_signature(method) if is_method else None


def flags(parser=None, command="wellposed"):
    """Each flag with its number of values and its default, and each of its choices."""
    position = 0
    for action in (parser or _parser())._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, subparser in action.choices.items():
                yield from flags(subparser, name)
            continue
        position += not action.option_strings
        count = 1 if action.nargs is None else action.nargs
        for flag in action.option_strings or [f"argument {position}"]:
            yield f"{command} {flag} takes {count}, default {action.default!r}"
            yield from (f"{command} {flag} {choice}" for choice in action.choices or [])


if __name__ == "__main__":
    release = FOLDER / sys.argv[1]
    release.mkdir()
    lines = (f"{name}{signature or ''}\n" for name, signature in python_names())
    (release / "python.txt").write_text("".join(lines))
    (release / "flags.txt").write_text("".join(f"{line}\n" for line in flags()))
