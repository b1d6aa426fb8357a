"""WFDB, the format of PhysioNet: headers, signal files and annotations.

The library `wfdb` decodes FLAC, and the tests compare the other formats with it. It is too slow
for the rest, for reasons that `header`, `signal_file` and `annotations` each give.
"""
