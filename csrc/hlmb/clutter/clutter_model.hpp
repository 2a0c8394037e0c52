// The plug-in that says where false alarms fall and how strong they are. They are a Poisson process over the
// measurement z and the power y = a² / 2, of the intensity
//
//     κ(z, y) = rate · c(z) · c(y | z, y above the threshold).
//
// Each sensor has one model. Whatever it learns is width() doubles, which are saved with the tracker.
#pragma once

#include <memory>
#include <optional>
#include <span>

#include "hlmb/amplitude/amplitude_model.hpp"
#include "hlmb/measurement/measurement_model.hpp"

namespace hlmb {

// The settings of a clutter map.
struct ClutterMap {
    bool ground = false;                // fixed to the ground, or else to the sensor
    std::vector<Interval> region = {};  // that the cells cover; by default all that the sensor does
    std::vector<int> cells = {};        // along each coordinate; by default to suit the sensor's noise
    double memory = default_of("ClutterMap.memory");  // scans
    std::vector<double> false_alarms = {};  // a scan in each cell, the last axis fastest; learnt if empty
};

// A map as it stands. The level and the tail of each cell are NaN unless they are learnt.
struct MapReading {
    bool ground;
    std::vector<int> cells;
    std::vector<Interval> region = {};
    std::vector<double> false_alarms = {}, level = {}, tail = {};
};

// The range of a noise level. Within it, neither its inverse nor its product with an SNR overflows.
inline constexpr double kLowestLevel = 1e-100, kHighestLevel = 1e260;

inline bool is_level(double level) { return level >= kLowestLevel && level <= kHighestLevel; }

class ClutterModel {
  public:
    virtual ~ClutterModel() = default;

    // False alarms a scan, as given or learnt; and as the filter assumes, which allows for a short history.
    virtual double rate() const = 0;
    virtual double expected_rate() const = 0;

    // The integral of κ over all that the sensor covers.
    virtual double integral() const { return expected_rate(); }

    // Until it has learnt from a scan, a model that was given no rate takes the caller's guess.
    virtual bool given() const = 0;
    virtual bool started() const = 0;
    virtual void guess_rate(double rate) = 0;

    // Opens a scan. A negative power marks a detection that is ignored. The locations last until it is
    // closed.
    virtual bool needs_locations() const { return false; }
    virtual void begin(const Scan&, const Location*, std::span<const double> /*power*/) {}

    // log κ of the detections from `first` on, which have these powers. A model that learns the level of the
    // noise also gives that for each. Threads may call it side by side.
    virtual void score(const Scan& scan, std::size_t first, std::span<const double> power,
                       double* log_intensity, double* level) const = 0;

    // The level of the noise over the whole region. Until it is known, this is only a guess.
    virtual double usual_level() const { return 1; }
    virtual bool knows_level() const { return true; }

    // The chance that the detections from which it learnt the level were not false alarms but new targets.
    virtual double doubt() const { return 0; }

    // Closes the scan, given how much each detection counts as a false alarm. filter/stages/learn.hpp says
    // how those weights differ for a local model.
    virtual bool local() const { return false; }
    virtual void learn(std::span<const double> power, std::span<const double> weight) = 0;

    virtual std::optional<MapReading> read() const { return {}; }

    virtual std::size_t width() const = 0;
    virtual void save(double* state) const = 0;
    virtual bool valid(const double* state) const = 0;  // of finite numbers
    virtual void restore(const double* state) = 0;
};

// The factor c(y) of a model whose false alarms are alike everywhere.
class ClutterAmplitude {
  public:
    virtual ~ClutterAmplitude() = default;

    // log c(y) + log_scale for each power.
    virtual void score(std::span<const double> power, double log_scale, double* out) const = 0;
};

// `false_alarms` is learnt if absent. The result keeps a reference to `measurement`.
std::unique_ptr<ClutterModel> make_clutter_model(std::optional<double> false_alarms,
                                                 const std::optional<ClutterMap>& map,
                                                 const std::optional<AmplitudeModel>& amplitude,
                                                 const std::vector<Interval>& region,
                                                 const MeasurementModel& measurement);

}  // namespace hlmb
