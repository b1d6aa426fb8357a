"""Plain PyTorch networks, one file per paper or design."""
