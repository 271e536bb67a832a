"""The compiled engine: beamformers, powers and phases optimised together."""
