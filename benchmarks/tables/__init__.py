"""The tables of the README and the docs, made from results/."""
