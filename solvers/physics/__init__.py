"""One module or package for each physical effect: here a case becomes terms."""
