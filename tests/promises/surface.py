"""The public surface of whichever msm_jax is importable. Run it on a release to record that release's."""

import inspect
import json

import typer.main

import msm_jax
from msm_jax import equations
from msm_jax.cli import make_app


def _arguments(function):
    """Each public argument's name, kind and default, in order."""
    found = inspect.signature(function).parameters.values()
    return [
        [x.name, x.kind.name.lower(), "required" if x.default is x.empty else repr(x.default)]
        for x in found
        if not x.name.startswith("_")
    ]


def _members(cls):
    own = [base for base in cls.__mro__ if base.__module__.startswith("msm_jax")]
    names = {name for base in own for name in (*vars(base), *vars(base).get("__annotations__", ()))}
    return sorted(name for name in names if not name.startswith("_"))


def calls():
    found = {}
    for module in (msm_jax, equations):
        for name in module.__all__:
            path, value = f"{module.__name__}.{name}", getattr(module, name)
            found[path] = _arguments(value) if callable(value) else []
            for member in _members(value) if inspect.isclass(value) else ():
                method = getattr(value, member, None)
                found[f"{path}.{member}"] = _arguments(method) if inspect.isfunction(method) else []
    return found


def verbs():
    """For each verb, the default of every flag, and of every argument by its position."""
    found = {}
    for verb, command in typer.main.get_command(make_app()).commands.items():
        arguments = [x for x in command.params if x.param_type_name == "argument"]
        flags = {flag: x for x in command.params if x not in arguments for flag in (*x.opts, *x.secondary_opts)}
        named = {f"argument {place}": x for place, x in enumerate(arguments, 1)} | flags
        found[verb] = {name: "required" if x.required else str(x.default) for name, x in named.items()}
    return found


if __name__ == "__main__":
    parts = {"calls": calls(), "verbs": verbs()}
    lines = {kind: [f"{json.dumps(k)}: {json.dumps(v)}" for k, v in part.items()] for kind, part in parts.items()}
    print("{" + ",\n".join(f'"{kind}": {{\n' + ",\n".join(rows) + "\n}" for kind, rows in lines.items()) + "}")
