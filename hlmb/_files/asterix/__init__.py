"""The plots of ASTERIX category 048, raw or in a packet capture."""
