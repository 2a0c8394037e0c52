"""What the tests share: trackers and scenes, assertions, and reference implementations."""
