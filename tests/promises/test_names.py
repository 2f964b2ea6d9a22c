"""Every name, parameter, flag and setting that release 1 offered is still accepted."""

import inspect
import json
from functools import reduce
from importlib import import_module
from pathlib import Path

import pytest
from hydra import compose, initialize_config_dir
from hydra.utils import get_object
from vsr.api.blueprint import Blueprint
from vsr.api.catalog import CONF, read_entry, with_settings
from vsr.api.degradations import degradation_entry

from vsr.cli.main import build_parser

NAMES, FLAGS, CONFIGS = (
    json.loads((Path(__file__).parent / "release1" / f"{name}.json").read_text())
    for name in ("names", "flags", "configs")
)
TRAINING_GROUPS = ("task", "data", "loss", "optimizer", "trainer")


def calls(parameters):
    """The longest and the shortest call that a recorded signature allowed, by name and by place."""
    positional, _, keywords = (part.split() for part in parameters.partition("*"))
    for wanted in (lambda word: True, lambda word: not word.endswith("=")):
        first, rest = (
            [w.rstrip("=") for w in part if wanted(w)] for part in (positional, keywords)
        )
        yield first, dict.fromkeys(rest)
        yield [], dict.fromkeys(word for word in first + rest if word != "self")


def check_parameters(function, parameters):
    signature = inspect.signature(function)
    for placed, named in calls(parameters):
        itself = ["self"] if parameters.split()[:1] == ["self"] and not placed else []
        bound = signature.bind(*itself, *placed, **named)
        for name, given in bound.arguments.items():
            if given in placed and given != name and name in placed:
                raise TypeError(f"{given} has changed places with {name}")


@pytest.mark.parametrize("module", NAMES)
def test_names_and_their_parameters(module):
    broken = []
    for name, parameters in NAMES[module].items():
        try:
            value = reduce(getattr, name.split("."), import_module(module))
            if parameters is not None:
                check_parameters(value, parameters)
        except (ImportError, AttributeError, TypeError) as error:
            broken.append(f"{module}.{name}({parameters or ''}): {error}")
    assert not broken, "\n".join(broken)


@pytest.mark.parametrize(
    "changed", [lambda b, a, c=0: 0, lambda a, x=0, c=0: 0, lambda a, b, c=0: 0, lambda a, b=0: 0]
)
def test_the_check_notices_a_changed_signature(changed):
    check_parameters(lambda a, b=0, new=0, *, c=0: 0, "a b= * c=")
    with pytest.raises(TypeError):
        check_parameters(changed, "a b= * c=")


@pytest.mark.parametrize("command", FLAGS)
def test_flags(command):
    parser = build_parser([command])._subparsers._group_actions[0].choices[command]
    assert set(FLAGS[command]) <= set(parser._option_string_actions)


def flattened(config, prefix=""):
    for key, value in config.items():
        if isinstance(value, dict):
            yield from flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def settings(name):
    skipped = ("_target_", "about", "defaults", "hydra")
    return {key: value for key, value in CONFIGS[name].items() if key not in skipped}


def group(*names):
    return [name for name in CONFIGS if name.split("/")[0] in names]


def test_every_config_file_and_target():
    assert [name for name in CONFIGS if not (CONF / f"{name}.yaml").is_file()] == []
    values = (pair for config in CONFIGS.values() for pair in flattened(config))
    for target in {value for key, value in values if key.endswith("_target_")}:
        assert callable(get_object(target))


@pytest.mark.parametrize("name", group("method", "flow", "degradation"))
def test_settings_of_methods_flows_and_degradations(name):
    kind, choice = name.split("/")
    if kind == "method":
        Blueprint.named(choice).changed(settings(name))
    elif kind == "flow":
        with_settings(read_entry(kind, choice), settings(name), choice)
    else:
        text = ",".join(f"{key}={json.dumps(value)}" for key, value in settings(name).items())
        degradation_entry(f"{choice}:{text}")


@pytest.mark.parametrize("name", ["train", *group(*TRAINING_GROUPS)])
def test_hydra_overrides(name):
    kind, _, choice = name.partition("/")
    keys = dict(flattened(settings(name), f"{kind}." if choice else ""))
    chosen = [f"{kind}={choice}"] if choice else []
    with initialize_config_dir(str(CONF), version_base="1.3"):
        compose("train", [*chosen, *(f"{key}=x" for key in keys)])


def test_keys_of_infer():
    with initialize_config_dir(str(CONF), version_base="1.3"):
        assert set(CONFIGS["infer"]) <= set(compose("infer"))
