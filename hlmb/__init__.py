"""Multi-target tracking from radar and sonar detections, with echo amplitude."""
