// Spreads independent tasks over threads, each with its own working memory.
#pragma once

#include <cstddef>
#include <functional>
#include <utility>
#include <vector>

#include "hlmb/amplitude/estimator.hpp"
#include "hlmb/assignment/marginals.hpp"
#include "hlmb/filter/table.hpp"

namespace hlmb {

// Holds nothing between tasks. It only grows, so a steady scan allocates nothing.
struct Scratch {
    Components components, detected, missed, projected, projected_early;
    std::vector<Candidate> near;
    std::vector<std::pair<double, Candidate>> drawn;
    std::vector<std::int32_t> detections, order;
    std::vector<double> numbers, more_numbers, steps;
    std::vector<const double*> mixture;
    SnrScratch snr;
    Marginals marginals;
};

class Workers {
  public:
    explicit Workers(int threads) : scratch_(threads) {}

    Scratch& own_scratch() { return scratch_[0]; }

    // Calls work(task, scratch) for each task.
    template <class Work>
    void for_each(std::size_t tasks, Work work) {
        constexpr std::size_t kTasksPerThread = 4;
        const std::size_t threads = std::min(scratch_.size(), tasks / kTasksPerThread);
        if (threads > 1) return share(threads, tasks, std::ref(work));
        for (std::size_t task = 0; task < tasks; ++task) work(task, scratch_[0]);
    }

    template <class Block, class Work>
    void for_each(std::span<Block> blocks, Work work) {
        for_each(blocks.size(), [&](std::size_t block, Scratch& scratch) { work(blocks[block], scratch); });
    }

    // Calls work(first, count, scratch) on runs of `length` items.
    template <class Work>
    void for_runs(std::size_t items, std::size_t length, Work work) {
        for_each((items + length - 1) / length, [&](std::size_t run, Scratch& scratch) {
            work(run * length, std::min(length, items - run * length), scratch);
        });
    }

  private:
    void share(std::size_t threads, std::size_t tasks,
               const std::function<void(std::size_t, Scratch&)>& work);

    std::vector<Scratch> scratch_;
};

}  // namespace hlmb
