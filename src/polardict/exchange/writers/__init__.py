"""Files that polardict writes for its users, each with a stamp."""
