"""From a Model to its Markov renewal kernel: the symbols p_ij and mu_i, and what each stands for."""
