"""From the bytes of a text file to named columns, in whatever dialect it was saved."""
