"""Lets Stone Soup's YAML files hold the tracker and hlmb's models, under tags such as `!hlmb.Amplitude`."""

import dataclasses
from collections import OrderedDict
from functools import partial
from typing import Any

from hlmb._models.serialise import MODELS
from hlmb.stonesoup._tracker import LMBTracker


def register(yaml: Any) -> None:
    """Stone Soup calls this, through the entry point `stonesoup.serialise.yaml`, for each new `YAML`."""
    for component in (LMBTracker, *MODELS.values()):
        tag = f"!hlmb.{component.__name__}"
        yaml.representer.add_representer(component, partial(_represent, tag))
        yaml.constructor.add_constructor(tag, partial(_construct, component))


def _represent(tag: str, representer: Any, component: Any) -> Any:
    if isinstance(component, LMBTracker):
        names = list(LMBTracker.properties)
    else:
        names = [field.name for field in dataclasses.fields(component)]
    return representer.represent_omap(tag, OrderedDict((name, getattr(component, name)) for name in names))


def _construct(component: Any, constructor: Any, node: Any) -> Any:
    # The generator yields its mapping empty, and fills it as it runs out.
    constructor.deep_construct = True
    (arguments,) = constructor.construct_yaml_omap(node)
    return component(**arguments)
