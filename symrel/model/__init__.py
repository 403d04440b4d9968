"""From a model file to a checked, frozen Model. Nothing here executes what a file says."""
