"""The first two stages for `effect`: changes are read, and each is added to its background."""
