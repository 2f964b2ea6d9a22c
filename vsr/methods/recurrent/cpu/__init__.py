"""The wiring of the recurrent model as compiled loops."""
