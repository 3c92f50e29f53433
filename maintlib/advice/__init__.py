"""One account of a case, which the terminal, the decision page and the chapter all tell."""
