"""The parts of `vsr.preview`: the moments to show, the choices, their trials and the page."""
