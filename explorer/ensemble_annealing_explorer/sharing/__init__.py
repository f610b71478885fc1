"""What leaves the page, as its description says: a link, a script, and what each leaves out."""
