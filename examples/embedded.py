"""Use the filter inside a larger tracker, which cues it, classifies its detections and reads its density."""

import numpy as np

import hlmb
from hlmb import simulation

scene = simulation.crossing(seed=1)
tracker = hlmb.Tracker(
    motion=hlmb.ConstantVelocity(accel_std=10.0),
    sensor=hlmb.PositionSensor(noise_std=20.0, region=scene.region, false_alarms=20),
)

# Another system hands over a target. A track is added at the tracker's time, so set that first.
tracker.predict(0.0)
cued = tracker.add_track([2000, 40, 1000, 100], np.diag([50, 10, 50, 10]) ** 2, existence=0.9)

# This stands in for a classifier whose score is N(1, 1) on targets and N(-1, 1) on clutter.
scores = np.random.default_rng(0).normal(np.where(scene.origins >= 0, 1, -1))

for time in scene.scan_times[:30]:
    predicted = tracker.predict(time)  # where a radar would now point its beam
    rows = scene.times == time
    # log N(score; 1, 1) - log N(score; -1, 1) takes the place of amplitude.
    tracks = tracker.update(scene.measurements[rows], log_likelihood_ratios=2 * scores[rows])
print(f"{len(predicted)} tracks predicted and {len(tracks)} confirmed at {tracker.time:g} s")

pairs = tracker.associations
for _, detection, probability in pairs[pairs["label"] == cued]:
    outcome = "no detection" if detection < 0 else f"detection {detection}"
    print(f"the cued track caused {outcome} with probability {probability:.3f}")

table = tracker.table
print(f"the density has {len(table)} tracks and {len(table.components)} Gaussians")
print(f"it expects {table.tracks['existence'].sum():.1f} targets")

# Hand the cued target back, and forget the tentative tracks.
tracker.remove_tracks([cued, *table.tracks["label"][~table.confirmed]])
print(f"{len(tracker.table)} tracks are left")
