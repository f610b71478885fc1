"""The parts of the page. Each receives the experiment and holds no state of its own."""
