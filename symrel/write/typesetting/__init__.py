"""Mathematics as rows of boxes, bracketed and broken into lines once for every format."""
