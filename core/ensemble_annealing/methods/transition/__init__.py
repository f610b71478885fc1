"""`find_transition`: runs on ever larger lattices, each sampled most near the transition."""
