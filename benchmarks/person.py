"""One person's point cloud, with and without merging: `python benchmarks/person.py person.csv`"""

import argparse
from pathlib import Path

import numpy as np
from labelling import example, label

LOGGED = {"frame": "%d", "time_s": "%.1f", "x": "%.3f", "y": "%.3f", "z": "%.3f"}


def follow(path, *, merging=True):
    """The number of labels, and the shares of the frames and of the points that are on a track."""
    points = np.genfromtxt(path, delimiter=",", names=True)
    changes = None if merging else {"merge_distance =": "# merge_distance ="}
    labels = label(points, LOGGED, example("point_cloud.toml", changes=changes))
    frames = len(set(points["frame"][labels >= 0])) / len(set(points["frame"]))
    return len(set(labels) - {-1}), frames, np.mean(labels >= 0)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("points", type=Path, help="person.csv")
    path = parser.parse_args().points
    print(f"{'':12}{'labels':>8}{'frames':>8}{'points':>8}")
    for name, merging in (("merged", True), ("not merged", False)):
        print("{:12}{:8}{:8.1%}{:8.1%}".format(name, *follow(path, merging=merging)))


if __name__ == "__main__":
    main()
