"""Training and test data: footage, synthetic motion, degradation stages and sampling."""
