"""Where the user is, from the paths of a fit."""
