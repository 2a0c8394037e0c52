// Checks of the core with no Python and no framework, so that they run under any sanitizer or emulator.
#pragma once

#include <stdexcept>
#include <string>

namespace checks {

inline void require(bool holds, const std::string& claim) {
    if (!holds) throw std::runtime_error("expected that " + claim);
}

std::size_t allocations_so_far();

void k_best_agrees_with_brute_force();
void marginals_are_exact_steady_and_interruptible();
void kalman_step_agrees_with_scalar_equations();
void each_estimator_tracks_a_scene();
void restored_tracker_continues_bit_for_bit();
void turning_platform_holds_its_buoys();
void late_scans_give_the_same_tracks();
void reassociation_reports_each_detection_once();
void live_reassociation_continues_bit_for_bit();
void two_threads_equal_one();
void steady_scan_allocates_nothing();
void a_new_sensor_is_one_file();
void defaults_are_those_of_python();
void settings_out_of_range_are_refused();

}  // namespace checks
