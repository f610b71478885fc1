"""The one record of what was sampled. Start with `samples`."""
