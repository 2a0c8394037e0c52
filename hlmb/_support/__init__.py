"""What every other folder may use: argument checks, array types, progress, timing and safe writing."""
