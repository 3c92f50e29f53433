"""What every layer shares: errors, checks of input, values as typed, and results."""
