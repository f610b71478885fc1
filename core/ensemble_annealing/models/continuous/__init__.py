"""Models whose state is a vector of real parameters, and their kernel."""
