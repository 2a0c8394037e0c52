"""Save a tracker half-way through a log, and let another carry on as if nothing had happened."""

import copy

import hlmb
from hlmb import simulation

scene = simulation.crossing(seed=1)
scans = list(scene.scans())
tracker = hlmb.Tracker(
    motion=hlmb.ConstantVelocity(accel_std=10.0),
    sensor=hlmb.PositionSensor(noise_std=20.0, region=scene.region),
    amplitude=hlmb.Amplitude(threshold=2.0, estimator=hlmb.Particles()),
)
for scan in scans[:50]:
    tracker.step(*scan)
tracker.save("tracker.hlmb")

# The file holds the settings too, so this works in any other process.
resumed = hlmb.Tracker.load("tracker.hlmb")
print(f"resumed at {resumed.time:g} s")

# A copy looks ahead, and leaves the original where it stands.
ahead = copy.deepcopy(resumed).predict(resumed.time + 10)
print("in 10 s the targets should be at", ahead["state"][:, [0, 2]].round().tolist())

same = all(resumed.step(*scan).tobytes() == tracker.step(*scan).tobytes() for scan in scans[50:])
print("the same bit for bit:", same)
