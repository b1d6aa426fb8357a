"""`python -m ecgzoo.train model=spp data=mitbih`; add `-m` to sweep."""

import atexit
import gc

from ecgzoo.runs.launch import launch

if __name__ == "__main__":
    # Searching all of PyTorch and Lightning for garbage on the way out would take about a second.
    atexit.register(gc.freeze)
    launch("train", "ecgzoo.runs.training:train")
