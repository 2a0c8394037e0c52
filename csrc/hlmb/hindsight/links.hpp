// The joins that may be made, as a graph from the ends of tracklets to their starts.
#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <tuple>

#include "hlmb/assignment/clusters.hpp"

namespace hlmb {

// A link from a tracklet to itself says that it is clutter.
struct Link {
    std::int32_t end, start;
    double log_weight = 0, probability = 0;
};

struct TrackletEnd {
    double dies = 0, lasts = 1;  // the chances of the two ways in which its target is never detected again
    double death_factor = 1;     // learnt from the log
    std::int32_t cluster = -1;

    double log_no_detection() const { return std::log(std::clamp(dies * death_factor + lasts, 1e-100, 1.0)); }
};

struct TrackletStart {
    double birth_factor = 1;  // learnt from the log
    std::int32_t cluster = -1;
    std::vector<Link*> links = {};
};

class LinkGraph {
  public:
    explicit LinkGraph(std::size_t tracklets) : ends(tracklets), starts(tracklets) {}

    std::vector<Link> links;
    std::vector<TrackletEnd> ends;
    std::vector<TrackletStart> starts;
    Clusters clusters;  // of ends

    std::span<Link> links_of(std::int32_t end) {
        return {links.data() + first_links_[end], links.data() + first_links_[end + 1]};
    }

    // Must follow any change to the list of links.
    void index() {
        std::ranges::sort(links, {}, [](const Link& link) {
            return std::tuple(link.end, link.start == link.end, link.start);
        });
        for (TrackletEnd& end : ends) end.cluster = -1;
        for (TrackletStart& start : starts) {
            start.cluster = -1;
            start.links.clear();
        }
        first_links_.assign(ends.size() + 1, 0);
        std::vector<std::int32_t> columns;
        for (Link& link : links) {
            starts[link.start].links.push_back(&link);
            columns.push_back(link.start);
            ++first_links_[link.end + 1];
        }
        std::partial_sum(first_links_.begin(), first_links_.end(), first_links_.begin());
        const auto count = static_cast<std::int32_t>(ends.size());
        clusters.find({count, count, first_links_.data(), columns.data()});
        for (std::int32_t k = 0; k < static_cast<std::int32_t>(clusters.size()); ++k) {
            for (const std::int32_t i : clusters[k]) ends[i].cluster = k;
        }
        for (const Link& link : links) starts[link.start].cluster = ends[link.end].cluster;
    }

  private:
    std::vector<std::int32_t> first_links_;
};

}  // namespace hlmb
