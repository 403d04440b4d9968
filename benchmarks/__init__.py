"""`make bench`: symrel beside its peers, with the answers checked against each other."""
