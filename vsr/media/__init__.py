"""Files to frames and back. The only package that imports PyAV."""
