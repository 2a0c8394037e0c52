// A sensor as the filter knows it: its models, and what it has learnt of the scene behind the tracks.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "hlmb/filter/scan.hpp"
#include "hlmb/filter/workers.hpp"

namespace hlmb {

// What else, besides a track, could have caused each detection of a scan: clutter, or a target not yet seen.
struct Background {
    std::vector<double> power;             // a² / 2; negative if the detection is ignored
    std::vector<double> log_intensity;     // of both causes together
    std::vector<double> newborn_share;     // of the second
    std::vector<double> log_newborn_echo;  // the density of its power, if it is the second

    bool ignored(std::size_t detection) const { return power[detection] < 0; }
};

struct SensorMemory {
    double undetected = 0;    // targets expected in the region that have no track yet
    double false_alarms = 0;  // a scan, given or learnt
    double scans = 0;         // seen so far, the older ones discounted
};

class Sensor {
  public:
    // Its part of each track's signature starts at `offset`.
    Sensor(const SensorSettings& settings, const BirthSettings& birth, const Matrix& prior,
           std::size_t offset);

    const SensorSettings& settings() const { return settings_; }
    const Observer& observer() const { return observer_; }
    const SnrEstimator& estimator() const { return *estimator_; }
    std::size_t offset() const { return offset_; }
    std::size_t width() const { return 1 + estimator_->width(); }
    double visible_share() const;  // in the long run

    // `key` names the random streams of the current step.
    SnrBatch snr_states(TrackBlock& block, std::size_t signature_width, std::uint64_t key) const {
        return {block.signatures.data() + offset_ + 1, signature_width, block.size(), block.labels.data(),
                stream_key(key, offset_)};
    }

    // Lets `arrivals` new targets join the share `survival` of those not yet seen.
    void wait(double survival, double arrivals) {
        memory.undetected = memory.undetected * survival + arrivals;
    }

    // Takes up the scan's pose and weighs its detections.
    void look(const Scan& scan, Background& background, Workers& workers);

    // The existence of a track started by a detection of which only the place is known.
    double blind_newborn_existence() const;

    // Closes the scan, given how many of its detections turned out to be false alarms.
    void learn(double false_alarms);

    SensorMemory memory;

  private:
    void weigh(const Scan& scan, Background& background, Workers& workers) const;
    void take_first_look(const Scan& scan, Background& background, Workers& workers);
    double newborn_detection_probability() const;
    double false_alarms() const;

    SensorSettings settings_;
    Observer observer_;
    std::unique_ptr<SnrEstimator> estimator_;
    std::optional<Clutter> clutter_;
    std::optional<double> initial_;
    bool births_;
    std::size_t offset_;
    double log_volume_ = 0;
};

}  // namespace hlmb
