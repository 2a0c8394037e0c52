// The plug-in that says what a sensor at one pose measures of a state:
//
//     z = h(x) + v,   v ~ N(0, R),   and near a Gaussian,   h(x) ≈ H x + b + e,   e ~ N(0, Ω).
//
// Ω is the error of the linearisation. A model must linearise itself, and may say how a detection starts a
// track. The other steps have defaults that rest on the first, and a model may replace them by something
// quicker.
#pragma once

#include <functional>
#include <memory>
#include <optional>

#include "hlmb/gaussian/components.hpp"
#include "hlmb/gaussian/local_models.hpp"
#include "hlmb/measurement/looks.hpp"
#include "hlmb/measurement/space.hpp"

namespace hlmb {

// A caller's own sensor. Arrays hold one row after another. Threads may call it side by side, and it may
// throw.
struct SensorFunction {
    using Given = std::span<const double>;
    using Result = std::span<double>;

    std::function<void(Given states, int state_size, Result measurements)> measure = {};
    std::function<void(Given measurements, int state_size, Result means, Result covariances)> start = {};
    std::vector<int> angles = {};  // the coordinates that come round after a full turn
    int axes = default_of<int>("FunctionSensor.axes");
};

// The settings of a measurement model.
struct Geometry {
    enum class Kind { position, polar, matrix, bearing, function };

    Kind kind = Kind::position;
    Matrix noise = {};                                              // R, whose size is that of a measurement
    Matrix matrix = {};                                             // H, for Kind::matrix
    bool elevation = false, range_rate = false, unscented = false;  // for Kind::polar
    Pose pose = {};                                                 // unless a scan brings its own

    std::optional<double> unambiguous_range_rate = {}, height = {};  // for Kind::polar
    SensorFunction function = {};                                    // for Kind::function
};

// Where a detection points.
struct Location {
    std::array<double, 2> position;  // x and y
    double range;                    // from the sensor
    double area;                     // of ground, for a unit of the first two measured coordinates
};

class MeasurementModel {
  public:
    // The model reads the positions and velocities of this many axes or, with 0 axes, a whole state of
    // `state_size` numbers in an order that it does not know. With a `state_size` of 0 it takes any state.
    MeasurementModel(const Matrix& noise, int axes, int state_size);
    virtual ~MeasurementModel() = default;

    const MeasurementSpace& space() const { return space_; }
    int size() const { return space_.size; }
    int axes() const { return axes_; }
    int state_size() const { return state_size_; }
    bool reads_layout() const { return axes_ > 0 && state_size_ > 0; }
    virtual bool measures_position(int state) const { return state % 2 == 0 && state < 2 * axes_; }
    virtual bool takes_heights() const { return false; }
    virtual bool may_throw() const { return false; }
    double noise_std(int axis) const { return std::sqrt(noise_(axis, axis)); }
    Matrix noise_of(const Scan& scan, std::size_t detection) const {
        return looks_of(scan, {}).noise_of(detection, size());
    }
    double variance_of(const Scan& scan, std::size_t detection, int axis) const {
        return scan.measurements.noise ? scan.measurements.variance_of(detection, axis) : noise_(axis, axis);
    }

    // The spread of a position in a new target's prior. It stays if the sensor does not measure it.
    virtual double prior_position_std(int /*state*/) const { return 5e3; }

    // The covariance of a new target's state before anything of it is measured. It is set once, and first.
    virtual void set_prior(const Matrix& /*prior*/) {}

    // The width of the interval over which the range rates of false alarms spread.
    double rate_span() const { return rate_span_; }
    void set_rate_span(double span) { rate_span_ = span; }

    // A pose, if the model has one, is set before each scan.
    virtual const Pose* pose() const { return nullptr; }
    virtual void set_pose(const Pose&) {}

    // Such a model may also place detections on the ground, and give the first two coordinates that it would
    // measure of a place in its own frame, at its own height.
    virtual bool locates() const { return false; }
    virtual void locate(const Scan&, Location*) const {}
    virtual std::array<double, 2> measure_place(std::array<double, 2> place) const { return place; }

    // The Gaussian density of each state's measurement. `models` is a workspace, here and below.
    virtual void predict(const Components& states, const Look& look, Components& measurements,
                         LocalModels& models) const;

    // Updates state i with detection i of the list, which is not empty. The results may overwrite the states.
    virtual void update(const Components& states, const Scan& scan, DetectionIndices detections,
                        const KalmanResults& results, LocalModels& models) const;

    // Sets Gaussian i to a new target that is wherever detection i says, and otherwise keeps `mean` and the
    // prior. Its log likelihood is of whatever else was measured, such as a range rate.
    virtual bool starts_tracks() const { return true; }
    virtual void start(const Scan&, DetectionIndices, const Matrix& /*mean*/, Components& /*newborns*/,
                       double* /*log_likelihood*/, LocalModels&) const {}

    // Raises the flag of each state whose measurement is far from Gaussian. For such a state, gating searches
    // widen() of its box, shortlists by rough_log_densities() and leaves the last word to update(). The state
    // stands `delay` seconds before the scan, and the next time that gating looks at is `step` seconds away.
    virtual void flag_non_gaussian(const Components& /*states*/, const Look&, double /*step*/,
                                   std::uint8_t* /*flags*/) const {}
    virtual Box widen(const Box& box) const { return box; }
    virtual void rough_log_densities(ConstComponent /*state*/, double /*delay*/, const Scan&,
                                     DetectionIndices detections, double* log_density) const {
        std::fill_n(log_density, detections.size(), 0.0);
    }

  protected:
    // Sets model i to H, b and Ω + R for state i. For an update it also sets the measured values, with each
    // angle on the turn of the predicted one, and it may linearise about them.
    virtual void linearise(const Components& states, const Looks& looks, LocalModels& models) const = 0;

    // Does that for one state, given H, b and Ω.
    void set_model(const Components& states, const Looks& looks, std::size_t i, Linearised model,
                   LocalModels& models) const;

    // An empty list stands for all of the scan's.
    Looks looks_of(const Scan& scan, DetectionIndices detections) const {
        return {scan, noise_, detections.data()};
    }

    MeasurementSpace space_;
    Matrix noise_;
    double rate_span_ = 1;

  private:
    int axes_, state_size_;
};

// A prior of covariance P, given H x exactly: K = P Hᵀ (H P Hᵀ)⁻¹, which leaves (I − K H) P (I − K H)ᵀ.
struct ConditionedPrior {
    ConditionedPrior() = default;
    ConditionedPrior(const Matrix& prior, const Matrix& matrix)
        : gain(solve(congruence(matrix, prior), matrix * prior).transposed()),
          covariance(congruence(Matrix::identity(prior.rows()) - gain * matrix, prior)) {}

    // The covariance that is left if H x is known only to within this noise.
    Matrix with_noise(const Matrix& noise) const { return covariance + congruence(gain, noise); }

    Matrix gain, covariance;
};

// The H that takes the positions of these axes from a state.
Matrix position_matrix(int axes, int state_size);

// For a sensor that reads this many axes.
void check_pose(const Pose& pose, int axes);

using MeasurementFactory = std::unique_ptr<MeasurementModel> (*)(const Geometry&);
std::unique_ptr<MeasurementModel> make_measurement_model(const Geometry& geometry);

}  // namespace hlmb
