// Confirmation where one target can give several detections, each of which may come to hold a track.
#pragma once

#include <array>
#include <vector>

#include "hlmb/filter/model.hpp"

namespace hlmb {

class Separation {
  public:
    // Confirms each track that is likely enough and lies clear of all confirmed ones, the likeliest first.
    void confirm(const Model& model, Table& table);

  private:
    // The plane is cut across x into strips as wide as the separation, so neighbours lie in three of them.
    struct Spot {
        double strip;
        std::array<double, 3> position;
        Track* track;
        std::size_t seniority;  // in order of label

        std::array<double, 2> key() const { return {strip, position[1]}; }
    };

    bool crowded(const Spot& spot, double separation) const;

    std::vector<Spot> spots_, candidates_;
};

}  // namespace hlmb
