"""The search for the peaks of a posterior: scans across the prior, and climbs from their dips."""
