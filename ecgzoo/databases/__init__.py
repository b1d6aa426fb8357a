"""Sources of ECGs, one file each."""
