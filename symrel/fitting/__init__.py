"""From maintenance records to estimates of the parameters and measures, with intervals."""
