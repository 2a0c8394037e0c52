"""The frozen, validated settings of a tracker. Each describes itself to the core through `_spec`."""
