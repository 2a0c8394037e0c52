"""The tracker: the arrays that go into the core, the tracks that come out, and saved state."""
