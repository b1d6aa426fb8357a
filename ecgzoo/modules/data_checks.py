"""Whether a module can learn from a DataModule, and its card then describe the result truly."""

from torch import nn

from ecgzoo.console import warn
from ecgzoo.data.datamodule import EcgDataModule
from ecgzoo.errors import EcgzooError
from ecgzoo.inputs.any_leads import AnyLeads
from ecgzoo.inputs.base import Input
from ecgzoo.modules.provenance import input_settings
from ecgzoo.modules.task import TASKS, Task, registered_task
from ecgzoo.pretrained.card import PTBXL_STATEMENTS


def refuse_other_data(module: Task, data: EcgDataModule) -> None:
    """Raise if `data` has another task, other labels or another input than `module`."""
    labels = data.labels
    wanted = TASKS.find(labels.task)
    # A user's own task, which has no name, may learn from any data.
    if registered_task(module) and not isinstance(module, wanted):
        raise EcgzooError(f"this data needs a {wanted.__name__}; give labels=data.labels")
    if module.labels != labels or module.hparams["multilabel"] not in (None, labels.multilabel):
        raise EcgzooError("the module's labels are not the data's; give it labels=data.labels")
    ours, theirs = input_settings(module.input or data.input), input_settings(data.input)
    differing = [key for key in ours | theirs if ours.get(key) != theirs.get(key)]
    if differing:
        raise EcgzooError(
            f"the module and the data differ in input.{differing[0]}; give both the same "
            "input and pretrained weights, or give create_datamodule model=module"
        )


def refuse_other_rate(network: nn.Module, preprocessing: Input | None) -> None:
    """Raise if `network` is built for one sampling rate, and `preprocessing` gives another."""
    needed = getattr(network, "needed_fs", None)
    if needed and preprocessing and preprocessing.fs != needed:
        raise EcgzooError(
            f"this network reads {needed:g} Hz, not {preprocessing.fs:g}; leave input.fs out, "
            "since recordings of any rate are resampled to it"
        )


def needs_lead_sets(module: Task) -> bool:
    """Whether its model calls a statement on fewer leads only as the card's `lead_sets` allow."""
    has_statements = module.card_fields.get("vocabulary") == PTBXL_STATEMENTS
    return has_statements and isinstance(module.input, AnyLeads)


def warn_of_no_lead_sets(module: Task) -> None:
    """Say so if a fit has left a model that calls nothing on fewer leads."""
    if needs_lead_sets(module) and not module.card_fields.get("lead_sets"):
        warn(
            "no statement is validated on fewer leads for these weights, so they call none "
            "there or on a 3 x 4 page; train with `ecgzoo train`, which validates them"
        )
