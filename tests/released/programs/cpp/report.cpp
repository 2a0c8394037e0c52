// Where each field lies in a row of a report.
#include "hlmb/filter/report.hpp"

#include <bit>
#include <cstdint>
#include <vector>

#include "check.hpp"

int main() {
    static_assert(hlmb::Which::confirmed != hlmb::Which::all);
    for (const bool timed : {false, true}) {
        const hlmb::ReportLayout layout{.state_size = 2, .modes = 3, .timed = timed};
        CHECK(layout.length() == (timed ? 16U : 15U));
        std::vector<double> row(layout.length());
        double* first = row.data() + timed;
        first[0] = std::bit_cast<double>(std::int64_t{41});
        first[11] = std::bit_cast<double>(std::int64_t{17});

        const hlmb::Report report{.row = row.data(), .layout = layout};
        CHECK(!timed || &report.time() == row.data());
        CHECK(report.label() == 41 && &report.existence() == first + 1);
        CHECK(report.state() == first + 2 && report.covariance() == first + 4 && report.snr() == first + 8);
        CHECK(report.detection() == 17 && report.modes() == first + 12);

        const hlmb::History history(layout);
        CHECK(history.size() == 0 && history.layout().length() == layout.length());
    }
}
