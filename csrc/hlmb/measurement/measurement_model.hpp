// The plug-in that says what a sensor at one pose measures of a state:
//
//     z = h(x) + v,   v ~ N(0, R),   and near a Gaussian,   h(x) ≈ H x + b + e,   e ~ N(0, Ω).
//
// Ω is the error of the linearisation. A model must linearise itself and say how a detection starts a track.
// The batch steps have defaults that rest on the first, and a model may replace them by something quicker.
#pragma once

#include <memory>

#include "hlmb/gaussian/local_models.hpp"
#include "hlmb/measurement/scan.hpp"
#include "hlmb/measurement/space.hpp"

namespace hlmb {

// The settings of a measurement model.
struct Geometry {
    enum class Kind { position, polar, matrix };

    Kind kind = Kind::position;
    Matrix noise = {};                                              // R, whose size is that of a measurement
    Matrix matrix = {};                                             // H, for Kind::matrix
    bool elevation = false, range_rate = false, unscented = false;  // for Kind::polar
    Pose pose = {};                                                 // unless a scan brings its own
};

// Places in a scan.
using DetectionIndices = std::span<const std::int32_t>;

// Where a detection points.
struct Location {
    std::array<double, 2> position;  // x and y
    double range;                    // from the sensor
    double area;                     // of ground, for a unit of the first two measured coordinates
};

class MeasurementModel {
  public:
    // The model reads the positions and velocities of this many axes or, with 0 axes, a whole state of
    // `state_size` numbers in an order that it does not know.
    MeasurementModel(const Matrix& noise, int axes, int state_size);
    virtual ~MeasurementModel() = default;

    const MeasurementSpace& space() const { return space_; }
    int size() const { return space_.size; }
    int axes() const { return axes_; }
    int state_size() const { return state_size_; }
    double noise_std(int axis) const { return std::sqrt(noise_(axis, axis)); }
    Matrix noise_of(const Scan& scan, std::size_t detection) const;

    // The spread of a position in a new target's prior. It stays if the sensor does not measure it.
    virtual double prior_position_std(int /*state*/) const { return 5e3; }

    // The covariance of a new target's state before anything of it is measured. It is set once, and first.
    virtual void set_prior(const Matrix& prior) = 0;

    // A model that has a pose, which is set before each scan, can also place detections on the ground, and
    // give the first two coordinates that it would measure of a place in its own frame, at its own height.
    virtual const Pose* pose() const { return nullptr; }
    virtual void set_pose(const Pose&) {}
    virtual void locate(const Scan&, Location*) const {}
    virtual std::array<double, 2> measure_place(std::array<double, 2> place) const { return place; }

    // The Gaussian density of each state's measurement, under the given R.
    virtual void predict(const Components& states, const Matrix& noise, Components& measurements) const;

    // Updates state i with detection i of the list, in place. Each of the last two arrays may be null.
    virtual void update(Components& states, const Scan& scan, DetectionIndices detections,
                        double* log_likelihood, double* distance) const;

    // Sets Gaussian first + i to a new target that is wherever detection i says, and otherwise keeps `mean`
    // and the prior. Its log likelihood is of whatever else was measured, such as a range rate.
    virtual void start(const Scan& scan, DetectionIndices detections, const Matrix& mean,
                       Components& newborns, std::size_t first, double* log_likelihood) const = 0;

    // Raises the flag of each state whose measurement is far from Gaussian. For such a state, gating searches
    // widen() of its box, shortlists by rough_log_densities() and leaves the last word to update(). The state
    // stands `delay` seconds before the scan.
    virtual void flag_non_gaussian(const Components& /*states*/, std::uint8_t* /*flags*/) const {}
    virtual Box widen(const Box& box) const { return box; }
    virtual void rough_log_densities(ConstComponent /*state*/, double /*delay*/, const Scan&,
                                     DetectionIndices detections, double* log_density) const {
        std::fill_n(log_density, detections.size(), 0.0);
    }

  protected:
    // Gives H, b and Ω. `measured` is null, or a detection for an update. The model may then linearise about
    // it, and must move each periodic coordinate to the turn of the predicted one.
    virtual Linearised linearise(ConstComponent state, double* measured) const = 0;

    MeasurementSpace space_;
    Matrix noise_;

  private:
    int axes_, state_size_;
};

// A prior of covariance P, given H x exactly: K = P Hᵀ (H P Hᵀ)⁻¹, which leaves (I − K H) P (I − K H)ᵀ.
struct ConditionedPrior {
    ConditionedPrior() = default;
    ConditionedPrior(const Matrix& prior, const Matrix& matrix)
        : gain(solve(congruence(matrix, prior), matrix * prior).transposed()),
          covariance(congruence(Matrix::identity(prior.rows()) - gain * matrix, prior)) {}

    Matrix gain, covariance;
};

// The H that takes the positions of these axes from a state.
Matrix position_matrix(int axes, int state_size);

void check_pose(const Pose& pose);

using MeasurementFactory = std::unique_ptr<MeasurementModel> (*)(const Geometry&);
std::unique_ptr<MeasurementModel> make_measurement_model(const Geometry& geometry);

}  // namespace hlmb
