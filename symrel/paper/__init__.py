"""The paper of a model, built from its solution as one typed document."""
