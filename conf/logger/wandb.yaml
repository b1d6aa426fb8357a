# Weights & Biases, beside the CSV logs. Without a key it logs offline.
name: wandb
project: ecgzoo
entity: null
