// Identities mended while a tracker runs. The record holds the last `reassociation_lag` seconds, and after
// each scan its tracks are cut and joined as those of a whole log would be.
#pragma once

#include <map>

#include "hlmb/filter/record.hpp"
#include "hlmb/filter/report.hpp"

namespace hlmb {

// What becomes of some tracks of the table, by their present labels.
struct Corrections {
    struct Change {
        std::int64_t label;
        std::vector<double> sensor_states;  // as the echoes of its trajectory leave them
    };
    std::map<std::int64_t, Change> changed;
    std::vector<std::int64_t> removed;  // each was coasting, and another track now goes on in its place
    std::vector<Join> joins;            // one for each label that changes
};

// Forgets what is too old, and leaves the record with the new joins as if the filter had made them.
Corrections correct_labels(Model& model, Record& record, std::int64_t& next_label);

}  // namespace hlmb
