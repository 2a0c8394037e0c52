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
#include "hlmb/measurement/scan.hpp"

namespace hlmb {

class ClutterModel {
  public:
    virtual ~ClutterModel() = default;

    // False alarms a scan, as given or learnt; and as the filter assumes, which allows for a short history.
    virtual double rate() const = 0;
    virtual double expected_rate() const = 0;

    // Until it has learnt from a scan, a model that was given no rate takes the caller's guess.
    virtual bool started() const = 0;
    virtual void guess_rate(double rate) = 0;

    // log κ of the detections from `first` on, which have these powers. Threads may call it side by side.
    virtual void score(const Scan& scan, std::size_t first, std::span<const double> power,
                       double* log_intensity) const = 0;

    // Closes a scan, given the probability that each detection was a false alarm.
    virtual void learn(const Scan& scan, std::span<const double> p_clutter) = 0;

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

// `false_alarms` is learnt if absent. The volume is that of the sensor's region.
std::unique_ptr<ClutterModel> make_clutter_model(std::optional<double> false_alarms, double log_volume,
                                                 const std::optional<AmplitudeModel>& amplitude);

}  // namespace hlmb
