"""The formats of resting-ECG carts. Of each file, only the rhythm strip is kept."""
