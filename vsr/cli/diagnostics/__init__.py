"""The checks of `vsr doctor`."""
