// Spreads independent tasks over threads.
#pragma once

#include <algorithm>
#include <cstddef>
#include <functional>
#include <vector>

#include "hlmb/support/buffers.hpp"
#include "hlmb/support/thread_pool.hpp"

namespace hlmb {

struct Workers {
    std::size_t threads;
    ThreadPool* pool = nullptr;  // needed for more than one

    // Calls work(task, thread) for each task. The calling thread is number 0.
    template <class Work>
    void for_each(std::size_t tasks, Work work) const {
        if (shares(tasks)) [[unlikely]]
            return pool->share(std::min(threads, tasks / kTasksPerThread), tasks, std::ref(work));
        for (std::size_t task = 0; task < tasks; ++task) work(task, 0);
    }

    // Calls work(task) for a few long tasks, each of which is worth a thread.
    template <class Work>
    void side_by_side(std::size_t tasks, Work work) const {
        const auto each = [&](std::size_t task, std::size_t) { work(task); };
        if (tasks > 1 && threads > 1) return pool->share(std::min(threads, tasks), tasks, std::ref(each));
        for (std::size_t task = 0; task < tasks; ++task) work(task);
    }

    // Whether for_each() would use more than one thread.
    bool shares(std::size_t tasks) const { return tasks >= 2 * kTasksPerThread && threads > 1; }

    // Calls work(first, count, thread) on runs of `length` items.
    template <class Work>
    void for_runs(std::size_t items, std::size_t length, Work work) const {
        for_each((items + length - 1) / length, [&](std::size_t run, std::size_t thread) {
            work(run * length, std::min(length, items - run * length), thread);
        });
    }

    // Sets the first `size` items of a buffer.
    template <class Item>
    Item* fill(std::vector<Item>& buffer, std::size_t size, Item value) const {
        Item* items = room_in(buffer, size);
        for_runs(size, 16384, [=](std::size_t first, std::size_t count, std::size_t) {
            std::fill_n(items + first, count, value);
        });
        return items;
    }

  private:
    static constexpr std::size_t kTasksPerThread = 4;
};

// One workspace for each thread, with no cache line shared between two. A workspace holds nothing from one
// task to the next, and its buffers only grow, so a steady scan allocates nothing.
template <class Workspace>
class PerThread {
  public:
    PerThread(Workers workers) : slots_(workers.threads) {}

    Workspace& operator[](std::size_t thread) { return slots_[thread].workspace; }

  private:
    struct alignas(64) Slot {
        Workspace workspace;
    };
    std::vector<Slot> slots_;
};

}  // namespace hlmb
