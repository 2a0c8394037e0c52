"""The frozen, validated settings of a tracker. csrc/bindings/settings.cpp reads them into the core."""
