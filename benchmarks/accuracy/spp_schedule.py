"""SPP-net on MIT-BIH with its paper's recipe, to the end of the paper's 60 epochs.

That is 1.3 million steps of one beat, in which the Trainer and PyTorch's dispatch cost far more
than the arithmetic. So this compiles the step of `experiment=spp_recipe`, which needs a C++
compiler. The network, first weights, split, order of beats and loss are the experiment's own.
"""

import numpy as np
import torch
from omegaconf import OmegaConf
from torch import Tensor
from torch.func import functional_call, grad

import ecgzoo
from benchmarks.harness import RESULTS, options, report
from ecgzoo.data.batches import Shuffled
from ecgzoo.pretrained.inference import stack_padded

EXPERIMENT = RESULTS.parents[1] / "conf" / "experiment" / "spp_recipe.yaml"
SCORED_EPOCHS = (1, 5, 20, 40)  # and the last


def compiled_descent(module, lr: float):
    """A function that takes one step of gradient descent on a padded beat, its length and class."""
    weights = {name: value.detach() for name, value in module.network.named_parameters()}

    def loss(weights, x, length, y):
        return module.loss(functional_call(module.network, weights, (x, length)), y)

    def step(weights, x, length, y):
        for name, gradient in grad(loss)(weights, x, length, y).items():
            weights[name].sub_(gradient, alpha=lr)

    compiled = torch.compile(step, fullgraph=True, dynamic=False, options={"cpp_wrapper": True})
    return lambda *beat: compiled(weights, *beat)


def main() -> None:
    chosen = options(__doc__, epochs=(60, "passes over the beats"), seed=(0, "of the whole run"))
    recipe = OmegaConf.to_container(OmegaConf.load(EXPERIMENT).model)
    data = ecgzoo.create_datamodule("mitbih", model="spp", seed=chosen.seed)
    store, split, labels = data.corpus.store, data.corpus.split, data.labels
    torch.manual_seed(chosen.seed)
    module = ecgzoo.create_module("spp", labels, network=recipe["network"], loss=recipe["loss"])
    x = torch.from_numpy(stack_padded([store.x(number) for number in range(len(store.lengths))]))
    lengths, y = torch.tensor(store.lengths), torch.tensor(data.corpus.targets).long()

    def beat(number: int) -> tuple[Tensor, ...]:
        return x[number : number + 1], lengths[number : number + 1], y[number : number + 1]

    def is_right(part: str) -> np.ndarray:
        batches = torch.tensor(split[part]).split(512)
        answers = torch.cat([module.network(x[batch], lengths[batch]) for batch in batches])
        return (answers.argmax(dim=1) == y[split[part]]).numpy()

    descend = compiled_descent(module, recipe["lr"])
    figures, classes = {}, y[split["test"]].numpy()
    for epoch in range(chosen.epochs):
        plans = Shuffled(split["train"], store.lengths, 1, chosen.seed, lambda epoch=epoch: epoch)
        for numbers, _ in plans:
            descend(*beat(int(numbers[0])))
        if epoch + 1 in (*SCORED_EPOCHS, chosen.epochs):
            right = is_right("test")
            figures[str(epoch + 1)] = {
                "validation accuracy": is_right("val").mean(),
                "accuracy": right.mean(),
                "balanced": np.mean([right[classes == n].mean() for n in range(len(labels))]),
                "largest class": np.bincount(classes).max() / len(classes),
            }
        print(f"epoch {epoch + 1}/{chosen.epochs}", flush=True)
    report("spp_schedule", chosen, figures)


if __name__ == "__main__":
    main()
