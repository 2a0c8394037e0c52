// Where a target or a detection lies from a polar sensor, one to a lane, for *.lanes.cpp files only.
#pragma once

#include "hlmb/gaussian/lane_matrix.hpp"
#include "hlmb/measurement/polar.hpp"
#include "hlmb/simd/trigonometry.hpp"

namespace hlmb::HLMB_ISA {

struct Vector {
    Real x, y, z;

    HLMB_INLINE Real operator[](int axis) const { return axis == 0 ? x : axis == 1 ? y : z; }
};

HLMB_INLINE Real dot(const Vector& a, const Vector& b) { return a.x * b.x + a.y * b.y + a.z * b.z; }

// The sensor of each lane, and what it measured. Coordinate number `axes` is the range rate.
template <int axes>
class Sensors {
  public:
    static constexpr bool kElevation = axes == 3;
    const bool planar, range_rate;
    Real variance[4] = {}, measured[4] = {};  // of R, and z
    Real range_std = splat(1);

    HLMB_INLINE explicit Sensors(const PolarBatch& batch)
        : planar(batch.planar), range_rate(batch.range_rate) {
        view_.read_first(batch.viewpoints);
    }

    HLMB_INLINE void read(const PolarBatch& batch, std::size_t first) {
        view_.read_if_varied(batch.viewpoints, first, batch.count);
        if (batch.noise.data && (batch.noise.item != 0 || first == 0)) {
            const LaneRecords noise = records_of(batch.noise, first, batch.count);
            each_row([&](int i) HLMB_INLINED { variance[i] = noise.get(i * (batch.noise.row + 1)); });
            range_std = sqrt(variance[0]);
        }
        if (!batch.measured.data) return;
        const LaneRecords given = records_of(batch.measured, first, batch.count);
        each_row([&](int i) HLMB_INLINED { measured[i] = given.get(i); });
    }

    template <class Visit>
    HLMB_INLINE void each_row(Visit visit) const {
        each(Fixed<axes>{}, visit);
        if (range_rate) visit(axes);
    }

    HLMB_INLINE Vector position() const { return part(0); }
    HLMB_INLINE Vector velocity() const { return part(1); }
    HLMB_INLINE Vector axis(int i) const { return part(2 + i); }
    HLMB_INLINE Real rise() const { return view_(15); }

    // A point nearer to the sensor is treated as this far away.
    HLMB_INLINE Real least_range() const { return 0.01 * range_std; }

    HLMB_INLINE Vector to_own(const Vector& v) const {
        return {dot(axis(0), v), dot(axis(1), v), dot(axis(2), v)};
    }
    HLMB_INLINE Vector to_world(const Vector& v) const {
        return {dot(own(0), v), dot(own(1), v), dot(own(2), v)};
    }
    HLMB_INLINE Vector own(int world) const { return {axis(0)[world], axis(1)[world], axis(2)[world]}; }

  private:
    HLMB_INLINE Vector part(int k) const { return {view_(3 * k), view_(3 * k + 1), view_(3 * k + 2)}; }

    LaneMatrix<Fixed<sizeof(Viewpoint) / sizeof(double)>> view_{{}};
};

// The positions and velocities of a state.
template <int axes>
using Kinematics = LaneMatrix<Fixed<2 * axes>>;

// In the world's axes, the unit vectors in which range, bearing and elevation grow.
struct Directions {
    Vector outwards, sideways, upwards;

    template <int axes>
    HLMB_INLINE Directions(const Sensors<axes>& sensor, Turn bearing, Turn elevation)
        : outwards(sensor.to_world(
              {elevation.cosine * bearing.cosine, elevation.cosine * bearing.sine, elevation.sine})),
          sideways(sensor.to_world({-bearing.sine, bearing.cosine, Real{}})),
          upwards(sensor.to_world(
              {-elevation.sine * bearing.cosine, -elevation.sine * bearing.sine, elevation.cosine})) {}
};

// A target as the sensor sees it.
template <int axes>
struct LineOfSight {
    Vector offset;    // along the sensor's own axes
    Vector velocity;  // relative to the sensor, in the world's axes
    Real ground, range, per_ground, per_range, rate;

    HLMB_INLINE LineOfSight(const Sensors<axes>& sensor, const Kinematics<axes>& state) {
        const Vector from = sensor.position(), own = sensor.velocity();
        Vector gap = {state(0) - from.x, state(2) - from.y, sensor.rise()};
        velocity = {state(1) - own.x, state(3) - own.y, sensor.rise() == 0.0 ? Real{} : -own.z};
        if constexpr (axes == 3) {
            gap.z = state(4) - from.z;
            velocity.z = state(5) - own.z;
        }
        offset = sensor.to_own(gap);
        Real closing = dot(velocity, gap);
        ground = sqrt(offset.x * offset.x + offset.y * offset.y);
        const Real least = sensor.least_range();
        if (const Mask overhead = ground < 0.5 * least; any(overhead)) [[unlikely]] {
            closing = overhead ? closing + (least - offset.x) * dot(velocity, sensor.axis(0)) : closing;
            offset.x = overhead ? least : offset.x;
            ground = overhead ? least : ground;
        }
        per_ground = 1.0 / ground;
        range = sensor.planar ? ground : sqrt(ground * ground + offset.z * offset.z);
        per_range = sensor.planar ? per_ground : 1.0 / range;
        rate = closing * per_range;
    }

    HLMB_INLINE void measure(Real* measurement) const {
        measurement[0] = range;
        measurement[kBearing] = atan2(offset.y, offset.x);
        if (axes == 3) measurement[2] = atan2(offset.z, ground);
        measurement[axes] = rate;
    }

    HLMB_INLINE Directions directions(const Sensors<axes>& sensor) const {
        return {sensor, bearing(), elevation()};
    }
    HLMB_INLINE Turn bearing() const { return {offset.x * per_ground, offset.y * per_ground}; }
    HLMB_INLINE Turn elevation() const { return {ground * per_range, offset.z * per_range}; }
};

// The elevation at which a range and a bearing meet the target's height. Overhead, a range good to σ gives
// the distance over the ground only to about √(σ · rise), so no target is put nearer than that.
template <int axes>
HLMB_INLINE Turn elevation_of_rise(const Sensors<axes>& sensor, Real range, Turn bearing) {
    if (sensor.planar) return {splat(1), Real{}};
    const Vector up = sensor.own(2);
    const Real slope = (up.x * bearing.cosine + up.y * bearing.sine) / up.z;
    const Real cos_tilt = 1.0 / sqrt(1.0 + slope * slope);
    const Real steepest = sqrt(max(1.0 - sensor.range_std * abs(sensor.rise()) / (range * range), Real{}));
    const Real sine = clamp(sensor.rise() / range * cos_tilt / up.z, -steepest, steepest);
    // A cosine of exactly 0 would leave the ray no bearing.
    const Real cosine = sqrt(max((1.0 - sine) * (1.0 + sine), splat(0x1p-106)));
    return {cos_tilt * (cosine + sine * slope), cos_tilt * (sine - cosine * slope)};
}

// A measurement with its range kept off zero. Noise can make a range negative, which points the other way.
template <int axes>
struct Ray {
    Real range;
    Turn bearing, elevation;
    Directions unit;

    HLMB_INLINE explicit Ray(const Sensors<axes>& sensor)
        : range(abs(sensor.measured[0]) < sensor.least_range() ? sensor.least_range() : sensor.measured[0]),
          bearing(turn_by(sensor.measured[kBearing])),
          elevation(axes == 3 ? turn_by(sensor.measured[2]) : elevation_of_rise(sensor, range, bearing)),
          unit(sensor, bearing, elevation) {}

    HLMB_INLINE Real position(const Sensors<axes>& sensor, int axis) const {
        return sensor.position()[axis] + range * unit.outwards[axis];
    }
};

}  // namespace hlmb::HLMB_ISA
