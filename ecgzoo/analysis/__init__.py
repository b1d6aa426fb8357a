"""From a Recording to a Prediction, with a file for each step."""
