"""One file for each `ecgzoo` command."""
