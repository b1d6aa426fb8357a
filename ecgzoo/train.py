"""`python -m ecgzoo.train model=spp data=mitbih`; add `-m` to sweep."""

from ecgzoo.runs.launch import launch

if __name__ == "__main__":
    launch("train", "ecgzoo.runs.training:train")
