"""Tables in Parquet and NPZ, whose columns come typed."""
