"""Find the built-in curves, so that a report can describe one that was added to this folder."""

import pkgutil
from importlib import import_module

from estimation import curves
from estimation.curves.base import Curve


def built_in_curves() -> set[type[Curve]]:
    found = set()
    for module in pkgutil.iter_modules(curves.__path__, f"{curves.__name__}."):
        for member in vars(import_module(module.name)).values():
            if isinstance(member, type) and issubclass(member, Curve) and member._kind.built_in:
                found.add(member)
    return found
