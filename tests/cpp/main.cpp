// Runs the check that the argument names, or all of them.
#include <iostream>
#include <string_view>
#include <utility>

#include "checks.hpp"
#include "hlmb/simd/isa.hpp"

int main(int argc, char** argv) try {
    const std::pair<std::string_view, void (*)()> all[] = {
        {"k_best", checks::k_best_agrees_with_brute_force},
        {"marginals", checks::marginals_are_exact_steady_and_interruptible},
        {"kalman", checks::kalman_step_agrees_with_scalar_equations},
        {"estimators", checks::each_estimator_tracks_a_scene},
        {"snapshot", checks::restored_tracker_continues_bit_for_bit},
        {"platform", checks::turning_platform_holds_its_buoys},
        {"late_scans", checks::late_scans_give_the_same_tracks},
        {"reassociation", checks::reassociation_reports_each_detection_once},
        {"live_reassociation", checks::live_reassociation_continues_bit_for_bit},
        {"threads", checks::two_threads_equal_one},
        {"allocations", checks::steady_scan_allocates_nothing},
        {"new_sensor", checks::a_new_sensor_is_one_file},
        {"defaults", checks::defaults_are_those_of_python},
        {"ranges", checks::settings_out_of_range_are_refused},
    };
    bool ran = false;
    for (const auto& [name, check] : all) {
        if (argc > 1 && name != argv[1]) continue;
        std::cout << name << " on " << hlmb::isa_name(hlmb::active_isa()) << ": " << std::flush;
        check();
        std::cout << "passed\n";
        ran = true;
    }
    checks::require(ran, "the argument names a check");
} catch (const std::exception& error) {
    std::cout << "FAILED: " << error.what() << '\n';
    return 1;
}
