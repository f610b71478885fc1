"""From the samples of any method to a `Run`, and to the warnings that go with it."""
