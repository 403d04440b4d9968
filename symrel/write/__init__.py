"""A document in each format. Writers know no reliability theory."""
