// What a sensor at one pose measures of a state, and how a measurement corrects or starts a Gaussian.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "hlmb/kinematics/components.hpp"
#include "hlmb/kinematics/polar.hpp"

namespace hlmb {

struct Geometry {
    enum class Kind { position, polar, matrix };

    Kind kind = Kind::position;
    Matrix noise = {};                                              // R, whose size is that of a measurement
    Matrix matrix = {};                                             // H, for Kind::matrix
    bool elevation = false, range_rate = false, unscented = false;  // for Kind::polar
    Pose pose = {};                                                 // unless a scan brings its own
};

// A scan's measurements, borrowed. Each row, and each row of a noise matrix, takes `stride` doubles.
struct Measurements {
    const double* values = nullptr;
    const double* noise = nullptr;  // a covariance per detection, or null for the sensor's own
    std::size_t stride = 0;

    const double* operator[](std::size_t detection) const { return values + detection * stride; }
    const double* noise_of(std::size_t detection) const { return noise + detection * stride * stride; }
};

class Observer {
  public:
    // `prior` is the covariance of a new target's state before anything of it is measured.
    Observer(const Geometry& geometry, const Matrix& prior);

    void move_to(const Pose& pose);

    int size() const { return geometry_.noise.rows(); }
    bool has_bearing() const { return geometry_.kind == Geometry::Kind::polar; }
    const Polar& polar() const { return polar_; }  // if it has
    Matrix noise(const Measurements& measurements, std::size_t detection) const;

    // The density of each component's measurement under the given sensor noise. Where too_close() holds, only
    // its range is of use, and correct() must judge each detection.
    void project(const Components& components, const Matrix& noise, Components& projected) const;
    bool too_close(ConstComponent component) const { return has_bearing() && polar_.too_close(component); }

    // Updates component i with detection i of the list, in place. Each of the last two arrays may be null.
    void correct(Components& components, const Measurements& measurements,
                 std::span<const std::int32_t> detections, double* log_likelihood = nullptr,
                 double* distance = nullptr) const;

    // Sets the Gaussian of a new target, which is wherever the detection says and otherwise keeps `mean` and
    // the prior. Returns the log likelihood of a measured range rate under that mean, or 0.
    double start(const Measurements& measurements, std::size_t detection, const Matrix& mean,
                 Component newborn) const;

  private:
    void build(const Pose& pose);
    Matrix moved_to(const double* measured, const Matrix& state) const;
    Linearised linearise(ConstComponent component, double* measured) const;

    Geometry geometry_;
    Matrix prior_;
    Polar polar_;
    // What a detection fixes outright is fixed_ · state + offset_: the whole measurement, or for a polar
    // sensor the position. lift_ takes a change of that to a change of state, and unmeasured_ is the prior
    // left over.
    Matrix fixed_, offset_, lift_, unmeasured_;
    Matrix usual_newborn_;  // the covariance that a linear sensor gives a new target under its own noise
};

}  // namespace hlmb
