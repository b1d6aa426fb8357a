"""The names of what a run writes into its folder."""

CONFIG = "config.yaml"
RESULTS = "results.json"
PREDICTIONS = "predictions.csv"
CHECKPOINT = "last.ckpt"
MODEL = "model"
FAILURE = "failure.txt"
ELIMINATION = "elimination.json"
