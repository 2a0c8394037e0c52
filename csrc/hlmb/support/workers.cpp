#include "hlmb/support/workers.hpp"

#include <atomic>
#include <future>

namespace hlmb {

// Threads live for one call: the tasks are long enough to pay for that, and a tracker that holds no thread
// survives a fork. If the system has no thread to give, the launch is deferred and the caller does all the
// work.
void Workers::share(std::size_t used, std::size_t tasks,
                    const std::function<void(std::size_t, std::size_t)>& work) {
    std::atomic<std::size_t> next = 0;
    const auto drain = [&](std::size_t thread) {
        for (std::size_t task = next++; task < tasks; task = next++) work(task, thread);
    };
    std::vector<std::future<void>> others;
    others.reserve(used);
    for (std::size_t thread = 1; thread < used; ++thread) {
        others.push_back(std::async(std::launch::async | std::launch::deferred, drain, thread));
    }
    drain(0);
    for (auto& other : others) other.get();
}

}  // namespace hlmb
