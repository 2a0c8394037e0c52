"""From the rows of a table to detections, grouped into scans."""
