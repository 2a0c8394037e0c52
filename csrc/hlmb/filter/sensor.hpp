// A sensor as the filter knows it: three plug-ins, and the targets that it has yet to find.
//
// Each track holds a state for each sensor: [the chance that it is not faded, the SNR estimator's state].
// Under a learnt noise level or a range law, [level, range] follow, to which its SNR refers; 0 until known.
#pragma once

#include "hlmb/clutter/clutter_model.hpp"
#include "hlmb/filter/settings.hpp"
#include "hlmb/filter/table.hpp"

namespace hlmb {

struct Sensor {
    // Its state starts at `state_offset` among a track's sensor states.
    Sensor(const SensorSettings& given, std::size_t state_offset, MeasurementFactory make_measurement);

    SensorSettings settings;
    std::unique_ptr<MeasurementModel> measurement;
    std::unique_ptr<SnrEstimator> estimator;
    std::unique_ptr<ClutterModel> clutter;
    std::size_t offset;
    double log_volume = 0;  // of the region
    double undetected = 0;  // targets expected in the region that have no track yet

    bool learns_level = false;
    double range_exponent = 0;

    bool rescales() const { return learns_level || range_exponent > 0; }
    std::size_t width() const { return 1 + estimator->width() + 2 * rescales(); }
    double* snr_reference(TrackBlock& block, std::size_t track) const {
        return &p_visible(block, track) + 1 + estimator->width();
    }
    double& p_visible(TrackBlock& block, std::size_t track) const {
        return block.sensor_states[track * block.sensor_stride + offset];
    }
    const double* snr_state(const TrackBlock& block, std::size_t track) const {
        return block.sensor_states.data() + track * block.sensor_stride + offset + 1;
    }
    // `key` names the random streams of the current step.
    SnrBatch snr_states(TrackBlock& block, std::uint64_t key) const {
        return {block.sensor_states.data() + offset + 1,
                block.sensor_stride,
                block.size(),
                block.labels.data(),
                stream_key(key, offset),
                learns_level ? snr_reference(block, 0) : nullptr};
    }

    // In the long run.
    double visible_share() const {
        return settings.fading
                   ? settings.fading->visible / (settings.fading->visible + settings.fading->faded)
                   : 1;
    }
    double newborn_pd() const {
        return settings.detection_probability * visible_share() *
               std::min(estimator->newborn_p_above_threshold(clutter->usual_level()), 1.0);
    }

    // Lets `arrivals` new targets join the share `survival` of those not yet seen.
    void predict_undetected(double survival, double arrivals) {
        undetected = undetected * survival + arrivals;
    }
    void update_undetected() { undetected *= 1 - newborn_pd(); }
};

}  // namespace hlmb
