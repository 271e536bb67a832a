"""The proposed scheme and its baselines, each said once for both engines."""
