"""Reading logs and configurations, and writing tracks. The public names are exported by `hlmb`."""
