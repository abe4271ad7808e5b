"""The profile likelihood of any target, and the search for its bounds."""
