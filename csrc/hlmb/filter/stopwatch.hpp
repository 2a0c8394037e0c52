// The time spent in each stage of a scan, for benchmarks. It reads no clock until it is switched on.
#pragma once

#include <array>
#include <chrono>
#include <cstddef>
#include <utility>

namespace hlmb {

enum class Stage {
    predict,
    background,
    index,
    gate_and_score,
    cluster,
    associate,
    update_and_reduce,
    birth,
    extract
};

class Stopwatch {
  public:
    static constexpr std::array kStageNames = {"predict",           "background", "index",
                                               "gate and score",    "cluster",    "associate",
                                               "update and reduce", "birth",      "extract"};

    bool on = false;
    std::array<double, kStageNames.size()> seconds = {};

    void start() {
        if (on) last_ = std::chrono::steady_clock::now();
    }

    // Puts the time since start() or the last lap down to `stage`.
    void lap(Stage stage) {
        if (!on) return;
        const auto before = std::exchange(last_, std::chrono::steady_clock::now());
        seconds[static_cast<std::size_t>(stage)] += std::chrono::duration<double>(last_ - before).count();
    }

  private:
    std::chrono::steady_clock::time_point last_;
};

}  // namespace hlmb
