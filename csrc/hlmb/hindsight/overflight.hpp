// A radar without elevation measures slant range r, so it sees a target of height h too far out. With
// c = √(1 − h² / r²), the target's place and velocity on the ground are
//
//     p = c · p′,      v = v′_radial / c + c · v′_across.
//
// While echoes come, a track follows that distortion. But a target that passes through the cone of silence
// seems to have jumped, by up to twice its height. So a track that has coasted far towards such a radar gets
// a copy of each Gaussian for each of several heights.
#pragma once

#include <numbers>

#include "hlmb/filter/record.hpp"

namespace hlmb {

class Overflight {
  public:
    // For a target as it stands after an echo, if that sensor knew no height and the target was approaching
    // it.
    static std::optional<Overflight> from(const Model& model, const Record& record,
                                          const TargetDensity& target) {
        const RecordedScan& scan = record.scan(target.scan);
        const Sensor& sensor = model.sensors[scan.sensor];
        if (!sensor.measurement->takes_heights() || sensor.settings.geometry.height || scan.has_heights ||
            model.motion.axes() != 2 || model.order.velocities != std::vector{1, 3}) {
            return {};
        }
        Overflight last{scan};
        for (std::size_t c = 0; c < target.block.components.size(); ++c) {
            const ConstComponent component = target.block.components[c];
            last.state_ = last.state_ + component.weight() * relative(component, scan.pose);
        }
        if (last.state_(0) * last.state_(1) + last.state_(2) * last.state_(3) < 0) return last;
        return {};
    }

    // The block holds the prediction for this scan or, if `lagging`, for the one before.
    void add_heights(const Record& record, std::int64_t number, bool lagging, TrackBlock& block) const {
        const RecordedScan& scan = record.scan(number);
        const double time = record.scan(number - lagging).time, range = std::hypot(state_(0), state_(2));
        const double travelled = std::hypot(state_(1), state_(3)) * (time - time_);
        if (scan.sensor != sensor_ || travelled < kLeastTravel * range) return;
        const Pose pose = scan.pose.before(scan.time - time);
        const std::size_t count = block.components.size();
        block.components.resize(count * (1 + kElevations));
        block.tracks[0].count = static_cast<std::int32_t>(block.components.size());
        for (std::size_t c = 0; c < count; ++c) {
            const Component low = block.components[c];
            for (int k = 1; k <= kElevations; ++k) {
                const Component high = block.components[k * count + c];
                high.assign(low);
                high.weight() *= (1 - kLowShare) / kElevations;
                raise(k * kElevationStep, pose, high);
            }
            low.weight() *= kLowShare;
        }
    }

  private:
    // The target vanished on the ground, or else at one of these elevations.
    static constexpr double kLowShare = 0.5, kElevationStep = std::numbers::pi / 18;
    static constexpr int kElevations = 6;

    // A target that has covered less than this share of its range looks much the same at any of them.
    static constexpr double kLeastTravel = 0.25;

    explicit Overflight(const RecordedScan& scan) : sensor_(scan.sensor), time_(scan.time) {}

    static Matrix state_of(const Pose& pose) {
        return {4, 1,
                std::array{pose.position[0], pose.velocity[0], pose.position[1], pose.velocity[1]}.data()};
    }
    static Matrix relative(ConstComponent component, const Pose& pose) {
        return Matrix(4, 1, component.mean()) - state_of(pose);
    }

    // Multiplies the radial and the cross-range parts of a position and of a velocity, as seen at `place`.
    static Matrix stretch(const Matrix& place, double radial, double across, int size = 4) {
        const double range = std::hypot(place(0), place(2)), unit[] = {place(0) / range, place(2) / range};
        Matrix matrix = Matrix::identity(size);
        for (int i = 0; i < 4; ++i) {
            for (int j = i % 2; j < 4; j += 2) {
                matrix(i, j) = (i == j ? across : 0) + (radial - across) * unit[i / 2] * unit[j / 2];
            }
        }
        return matrix;
    }

    void raise(double elevation, const Pose& pose, Component gaussian) const {
        const double cosine = std::cos(elevation),
                     height = std::hypot(state_(0), state_(2)) * std::sin(elevation);
        Matrix vanished(4, 1);
        for (const int i : {0, 2}) vanished(i) = state_(i);
        Matrix state =
            cosine * vanished + stretch(state_, 1 / cosine, cosine) * (relative(gaussian, pose) - vanished);

        // Straight overhead, the bearing says nothing and the stretch would have no bound.
        const double ground = std::hypot(state(0), state(2));
        if (!(ground > height / 10)) {
            gaussian.weight() = 0;
            return;
        }
        const double ratio = std::hypot(ground, height) / ground;
        const Matrix to_slant = stretch(state, 1 / ratio, ratio, gaussian.size);
        Matrix seen = stretch(state, 1 / ratio, ratio) * state;
        for (const int i : {0, 2}) seen(i) = ratio * state(i);
        std::copy_n((seen + state_of(pose)).data(), 4, gaussian.mean());
        congruence(to_slant, gaussian.covariance_matrix()).pack(gaussian.covariance());
    }

    int sensor_;
    double time_;
    Matrix state_{4, 1};  // at that time, relative to the sensor
};

}  // namespace hlmb
