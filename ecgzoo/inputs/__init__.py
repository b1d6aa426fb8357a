"""Preprocessing: from a recording to what a network eats, the same in training and prediction."""
