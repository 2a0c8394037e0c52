// Where a sensor is and how it lies. Its own axes are x forward, y left and z up, and
//
//     world = position + Rz(heading) · Ry(−pitch) · Rx(roll) · own.
#pragma once

#include <array>
#include <cmath>

namespace hlmb {

using Vector3 = std::array<double, 3>;

inline double dot(const Vector3& a, const Vector3& b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }

struct Pose {
    Vector3 position = {}, velocity = {};
    double heading = 0;          // rad, anticlockwise from +x
    double turn_rate = 0;        // rad/s, of the heading and of the velocity alike
    double pitch = 0, roll = 0;  // rad: nose up, and right side down

    bool operator==(const Pose&) const = default;

    bool moves() const { return turn_rate != 0 || velocity != Vector3{}; }
    bool level() const { return pitch == 0 && roll == 0; }

    // The pose so many seconds earlier, on the same arc.
    Pose before(double seconds) const {
        if (seconds == 0 || !moves()) return *this;
        const double half = -turn_rate * seconds / 2;
        const double chord = half == 0 ? -seconds : -seconds * std::sin(half) / half;
        const auto turned = [cosine = std::cos(half), sine = std::sin(half)](const Vector3& v) {
            return Vector3{cosine * v[0] - sine * v[1], sine * v[0] + cosine * v[1], v[2]};
        };
        const Vector3 midway = turned(velocity);
        Pose earlier = *this;
        earlier.position = {position[0] + chord * midway[0], position[1] + chord * midway[1],
                            position[2] - seconds * velocity[2]};
        earlier.velocity = turned(midway);
        earlier.heading += 2 * half;
        return earlier;
    }
};

// Turns vectors between the world's axes and a sensor's own.
class Attitude {
  public:
    explicit Attitude(const Pose& pose) {
        const double cosine = std::cos(pose.heading), sine = std::sin(pose.heading);
        axes_ = {{{cosine, sine, 0}, {-sine, cosine, 0}, {0, 0, 1}}};
        if (pose.level()) return;
        tip(0, pose.pitch);
        tip(1, pose.roll);
    }

    const Vector3& axis(int i) const { return axes_[i]; }
    Vector3 to_own(const Vector3& v) const { return {dot(axes_[0], v), dot(axes_[1], v), dot(axes_[2], v)}; }
    Vector3 to_world(const Vector3& v) const {
        const auto along = [&](int i) {
            return axes_[0][i] * v[0] + axes_[1][i] * v[1] + axes_[2][i] * v[2];
        };
        return {along(0), along(1), along(2)};
    }

  private:
    // Raises an axis towards the third.
    void tip(int axis, double angle) {
        const double cosine = std::cos(angle), sine = std::sin(angle);
        const Vector3 raised = axes_[axis], up = axes_[2];
        for (int i = 0; i < 3; ++i) {
            axes_[axis][i] = cosine * raised[i] + sine * up[i];
            axes_[2][i] = cosine * up[i] - sine * raised[i];
        }
    }

    std::array<Vector3, 3> axes_;
};

}  // namespace hlmb
