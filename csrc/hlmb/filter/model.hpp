// The settings of a tracker, with the plug-ins built from them.
#pragma once

#include "hlmb/filter/sensor.hpp"
#include "hlmb/motion/motion.hpp"
#include "hlmb/motion/state_order.hpp"

namespace hlmb {

struct Model {
    // Throws std::invalid_argument if a setting is out of range, or the parts do not fit together.
    Model(Settings given, MeasurementFactory make_measurement);

    Settings settings;
    std::vector<Sensor> sensors;
    Motion motion;
    std::size_t sensor_stride;  // the width of all sensors' states for one track
    StateOrder order;
    double hazard = -std::log(settings.survival);  // a second
    std::vector<Matrix> birth_means;

    // The undetected targets that may start a track at a detection of this sensor.
    double undetected(const Sensor& sensor) const {
        return settings.birth.sites.empty() && sensor.measurement->starts_tracks() ? sensor.undetected : 0;
    }

    // No track less likely than this is kept. A sensor without amplitudes cannot tell its promising
    // detections from the rest, so the bar must let all its newborns through.
    double least_existence() const;

    // Starts one sensor's SNR density for a track, from the prior and an echo if there was one.
    struct Echo {
        double power = SnrEstimate::kUnknown, level = 0, range = 0;
    };
    void start_snr(const Sensor& sensor, TrackBlock& block, std::size_t track, double time, Echo echo,
                   SnrWorkspace& workspace) const;
};

}  // namespace hlmb
