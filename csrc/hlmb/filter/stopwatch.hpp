// The time spent in each stage of a scan, for benchmarks. It reads no clock until it is switched on.
#pragma once

#include <array>
#include <chrono>
#include <cstddef>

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

struct Stopwatch {
    static constexpr std::array kStageNames = {"predict",           "background", "index",
                                               "gate and score",    "cluster",    "associate",
                                               "update and reduce", "birth",      "extract"};

    bool on = false;
    std::array<double, kStageNames.size()> seconds = {};

    template <class Work>
    void time(Stage stage, Work work) {
        using Clock = std::chrono::steady_clock;
        const auto start = on ? Clock::now() : Clock::time_point{};
        work();
        if (on)
            seconds[static_cast<std::size_t>(stage)] +=
                std::chrono::duration<double>(Clock::now() - start).count();
    }
};

}  // namespace hlmb
