"""Where and when work runs: threads, executors, the progress bar and the background thread."""
