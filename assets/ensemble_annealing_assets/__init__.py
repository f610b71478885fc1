"""Files that the packages read at run time."""
