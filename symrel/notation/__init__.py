"""The symbols of one model's paper, and the sentences that explain them."""
