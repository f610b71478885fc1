"""Runs in netCDF files: saving, loading, checkpoints and resuming. Nothing is pickled."""
