"""Preprocessing: from a recording to what a network takes, the same in training and prediction."""
