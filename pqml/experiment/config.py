"""Where the configs live, and how their entries become objects."""

import dataclasses
import inspect
from collections.abc import Mapping
from functools import reduce
from importlib import import_module
from pathlib import Path
from typing import Any, TypeVar

import yaml
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from pqml.errors import PqmlError, require_choice, unknown, warn
from pqml.io.files import about
from pqml.io.text import read_text

T = TypeVar("T")
Config = dict[str, Any]

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel carries the configs inside the package; a checkout has them beside it.
_HOME = _PACKAGE / "_data" if (_PACKAGE / "_data" / "conf").is_dir() else _PACKAGE.parent
CONF, EXPERIMENTS = _HOME / "conf", _HOME / "experiments"
GROUPS = ("experiment", "data", "detector", "features", "classifier", "tracking", "engine")
_BASES = ("generator",)  # shared keys, not a choice


def choices(group: str) -> dict[str, Path]:
    """The options of a config group. Experiments in ./experiments count too."""
    folders = [EXPERIMENTS, Path("experiments")] if group == "experiment" else [CONF / group]
    found = {path.stem: path for folder in folders for path in sorted(folder.glob("*.yaml"))}
    return {name: path for name, path in found.items() if name not in _BASES}


def load_yaml(path: Path) -> DictConfig:
    with about(path):
        text, guessed = read_text(path)
        if guessed:
            warn(f"{path}: it is not UTF-8 and was read as {guessed}")
        try:
            node = OmegaConf.create(text.replace("\xa0", " "))
        except yaml.MarkedYAMLError as error:
            line = f"line {error.problem_mark.line + 1}: " if error.problem_mark else ""
            raise PqmlError(f"{line}{error.problem}. It must be YAML, indented with spaces") from None
        except (yaml.YAMLError, OmegaConfBaseException, AssertionError) as error:
            raise PqmlError(f"it is not valid YAML ({str(error).partition(chr(10))[0]})") from None
        if not isinstance(node, DictConfig):
            raise PqmlError("it must be a mapping of keys to values")
    return node


def data_preset(name: str | Path) -> Config:
    """A data config, by its name or its file, merged over the ones that it names in `defaults`."""
    path = Path(name) if str(name).endswith((".yaml", ".yml")) else CONF / "data" / f"{name}.yaml"
    if not path.is_file():
        raise unknown("data config", str(name), choices("data"))
    node = load_yaml(path)
    bases = [data_preset(base) for base in node.pop("defaults", []) if base != "_self_"]
    return reduce(overridden, [*bases, OmegaConf.to_container(node)], {})


def plain(node: Any) -> Config:
    container = OmegaConf.to_container(node, resolve=True)
    assert isinstance(container, dict)
    return {str(key): value for key, value in container.items()}


def resolve(config: DictConfig) -> Config:
    try:
        missing = sorted(OmegaConf.missing_keys(config))
        if missing:
            raise PqmlError(f"{missing[0]} needs a value: add {missing[0]}=...")
        return plain(config)
    except OmegaConfBaseException as error:
        raise PqmlError(f"the config cannot be resolved: {str(error).splitlines()[0]}") from None


def overridden(base: Config, changes: Any) -> Config:
    """`base` with `changes` merged in. A changed range replaces the old one whole."""
    merged = dict(base)
    for key, value in changes.items():
        nested = isinstance(value, Mapping) and isinstance(base.get(key), Mapping)
        merged[key] = overridden(base[key], value) if nested else value
    return merged


def check_arguments(target: Any, arguments: Mapping[str, Any], where: str) -> None:
    parameters = inspect.signature(target).parameters
    if not any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values()):
        for key in arguments:
            require_choice(key, parameters, f"key in {where}")
    for name, parameter in parameters.items():
        named = parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY)
        if named and parameter.default is parameter.empty and name not in arguments:
            raise PqmlError(f"{where} needs a value for {name}")


def settings(cls: type[T], block: Any, where: str) -> T:
    """A config block as a dataclass."""
    assert dataclasses.is_dataclass(cls)
    if not isinstance(block, Mapping):
        raise PqmlError(f"{where} must be a block of keys, not {block!r}")
    check_arguments(cls, block, where)
    return cls(**block)


def build(entry: Any, where: str, **offered: Any) -> Any:
    """Make the object that `_target_` names. It gets whichever of `offered` it takes and the entry leaves unset."""
    if not isinstance(entry, Mapping) or not isinstance(entry.get("_target_"), str):
        raise PqmlError(f"{where} is not selected and has no _target_. Select it by name, or set {where}._target_")
    module, _, name = entry["_target_"].rpartition(".")
    try:
        target = getattr(import_module(module), name)
    except (ImportError, AttributeError, ValueError) as error:
        raise PqmlError(f"{where}: cannot import {entry['_target_']} ({error})") from None
    arguments = {
        key: build(value, f"{where}.{key}", **offered) if isinstance(value, Mapping) and "_target_" in value else value
        for key, value in entry.items()
        if key != "_target_"
    }
    arguments = {
        key: value for key, value in offered.items() if key in inspect.signature(target).parameters
    } | arguments
    check_arguments(target, arguments, where)
    try:
        return target(**arguments)
    except (ValueError, TypeError) as error:
        raise PqmlError(f"{where}: {error}") from None


def build_all(block: Any, group: str, **offered: Any) -> dict[str, Any]:
    """The objects of a group that may have several members, by name."""
    if isinstance(block, Mapping) and isinstance(block.get("_target_"), str):
        raise PqmlError(f"give your class a name: {group}.mine._target_={block['_target_']}")
    built = {
        name: build(entry, f"{group}.{name}", **offered) for name, entry in (block or {}).items() if entry is not None
    }
    if not built:
        raise PqmlError(f"no {group} is selected. Choose from: {', '.join(choices(group))}")
    return built
