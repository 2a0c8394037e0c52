// The settings of a tracker, with the models built from them.
#pragma once

#include <span>
#include <vector>

#include "hlmb/filter/sensor.hpp"

namespace hlmb {

struct Model {
    // Throws std::invalid_argument if the parts do not fit together.
    explicit Model(Settings given);

    Settings settings;
    Motion motion;
    std::vector<Sensor> sensors;
    std::size_t signature_width = 0;
    std::vector<Matrix> birth_means;

    // A state's position is its entries 0, 2 and 4, or as many of them as this.
    int position_axes() const { return std::min(motion.axes(), (motion.state_size() + 1) / 2); }

    // No track less likely than this is kept. A sensor without amplitudes cannot tell its promising
    // detections from the rest, so the bar must let all its newborns through.
    double least_existence() const;

    // Starts one sensor's SNR density for a target at `where`, from the prior and an echo of this power.
    void start_snr(const Sensor& sensor, double* state, ConstComponent where, double time, double power,
                   SnrScratch& scratch) const;

    // Starts a track's signature for every sensor. Only `seen_by`, if any, has heard an echo of it.
    void start_signature(double* signature, ConstComponent where, double time, const Sensor* seen_by,
                         double power, SnrScratch& scratch) const;

    // Copies the first of these components to one for each motion mode, and shares its weight between them.
    void spread_over_modes(Components& components, std::size_t first) const;
};

}  // namespace hlmb
