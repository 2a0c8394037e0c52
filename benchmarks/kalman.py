"""A 4 × 2 Kalman predict and update against NumPy at its best: batch axis last, closed-form inverse."""

import numpy as np

from hlmb import kalman
from hlmb._support import timing

F = np.kron(np.eye(2), [[1.0, 1.0], [0.0, 1.0]])
Q = np.kron(np.eye(2), [[0.25, 0.5], [0.5, 1.0]]) * 100
H, R = np.eye(4)[::2].copy(), np.eye(2) * 400
F_TWICE = np.kron(F, F)


def numpy_step(x, p, z):
    """x is (4, count), p is (4, 4, count) and z is (2, count). It knows that H only selects."""
    x = F @ x
    p = (F_TWICE @ p.reshape(16, -1)).reshape(p.shape)
    p += Q[..., None]
    a, b, c = p[0, 0] + R[0, 0], p[0, 2], p[2, 2] + R[1, 1]
    per_determinant = 1 / (a * c - b * b)
    first, second = (p[0] * c - p[2] * b) * per_determinant, (p[2] * a - p[0] * b) * per_determinant
    x += first * (z[0] - x[0]) + second * (z[1] - x[2])
    p -= first[:, None] * p[0] + second[:, None] * p[2]
    return x, p


def our_step(x, p, z):
    return kalman.predict_update(x, p, F, Q, H, R, z)


def our_two_steps(x, p, z):
    return kalman.update(*kalman.predict(x, p, F, Q), H, R, z)


def main() -> None:
    print(timing.machine())
    # Once it has freed so large a block, glibc keeps smaller ones. Page faults would swamp both rivals.
    np.empty(30 * 2**20, dtype=np.uint8)
    rng = np.random.default_rng(0)
    for count in (1_000, 3_000, 10_000, 30_000):
        roots = rng.normal(0, 20, (count, 4, 6))
        rows = rng.normal(0, 100, (count, 4)), roots @ roots.mT, rng.normal(0, 100, (count, 2))
        columns = [np.asfortranarray(each) for each in rows]
        last = [each.T for each in columns]
        np.testing.assert_allclose(our_step(*columns)[1], numpy_step(*last)[1].T, atol=1e-8)
        rivals = {
            "hlmb, Fortran order": lambda given=columns: our_step(*given),
            "the same in two calls": lambda given=columns: our_two_steps(*given),
            "hlmb, C order": lambda given=rows: our_step(*given),
            "NumPy, batch axis last": lambda given=last: numpy_step(*given),
        }
        print(f"{count:,} Gaussians, time for each\n{timing.race(rivals, items=count).table()}")


if __name__ == "__main__":
    main()
