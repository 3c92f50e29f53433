"""What the commands do: run chapters, write reports, sweep cases and build the book."""
