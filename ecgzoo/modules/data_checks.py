"""Whether a module can learn from a DataModule, and its card then describe the result truly."""

from ecgzoo.data.datamodule import EcgDataModule
from ecgzoo.errors import EcgzooError
from ecgzoo.modules.provenance import input_settings
from ecgzoo.modules.task import TASKS, Task, registered_task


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
