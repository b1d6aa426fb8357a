"""Files of named arrays: NumPy, MAT, HDF5 and Parquet. Nothing in them is unpickled."""
