"""`python -m ecgzoo.evaluate weights=qrs_unet data=mitbih`."""

from ecgzoo.runs.launch import launch

if __name__ == "__main__":
    launch("evaluate", "ecgzoo.runs.evaluation:evaluate")
