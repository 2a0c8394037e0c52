#include <atomic>
#include <cstdlib>
#include <new>

#include "checks.hpp"
#include "hlmb/support/workers.hpp"
#include "scene.hpp"

namespace {

std::atomic<std::size_t> allocations = 0;

}  // namespace

// A sanitizer would supply the nothrow form itself, and GCC objects to free() if it inlines a delete.
void* operator new(std::size_t size, const std::nothrow_t&) noexcept {
    ++allocations;
    return std::malloc(size + (size == 0));
}

void* operator new(std::size_t size) {
    if (void* memory = operator new(size, std::nothrow)) return memory;
    throw std::bad_alloc();
}

[[gnu::noinline]] void operator delete(void* memory) noexcept { std::free(memory); }
[[gnu::noinline]] void operator delete(void* memory, std::size_t) noexcept { std::free(memory); }

std::size_t checks::allocations_so_far() { return allocations; }

void checks::steady_scan_allocates_nothing() {
    constexpr int kWarmUpLaps = 4;
    const Scene scene(12);
    for (const auto& [name, settings] : scene.variants()) {
        if (name == Scene::kOwnFunction) continue;
        hlmb::Tracker tracker(settings);
        std::vector<double> rows(10 * scene.targets() * tracker.layout(false).length());
        const auto allocations_in = [&](int lap) {
            const std::size_t before = allocations;
            for (int time = lap * Scene::kLap; time < (lap + 1) * Scene::kLap; ++time) {
                tracker.step(scene.scan(time));
                tracker.extract(rows.data());
            }
            return allocations - before;
        };
        require(allocations_in(0) > 0, "the counter sees the buffers grow");
        for (int lap = 1; lap < kWarmUpLaps; ++lap) allocations_in(lap);
        const std::size_t count = allocations_in(kWarmUpLaps);
        require(count == 0,
                name + " allocates nothing in a steady lap, not " + std::to_string(count) + " times");
    }

    // Which thread's buffers meet the largest block is left to chance, so the threads are checked alone.
    hlmb::ThreadPool pool;
    const hlmb::Workers workers{3, &pool};
    std::vector<int> done(100);
    const auto round = [&] { workers.for_each(done.size(), [&](std::size_t k, std::size_t) { ++done[k]; }); };
    round();
    const std::size_t before = allocations;
    for (int each = 1; each < 1000; ++each) round();
    const bool none = allocations == before;
    require(none, "sharing tasks allocates nothing once the threads have started");
    require(std::ranges::count(done, 1000) == std::ssize(done), "each task is done once in each round");
}
