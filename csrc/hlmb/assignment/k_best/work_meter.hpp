#pragma once

#include <cstddef>
#include <functional>

namespace hlmb {

// Counts work in edges scanned, and calls `poll` often enough to keep a long ranking interruptible.
class WorkMeter {
  public:
    explicit WorkMeter(const std::function<void()>& poll) : poll_(poll) {}

    void add(std::size_t edges) {
        edges_ += edges;
        if (edges_ < 200'000) return;
        edges_ = 0;
        if (poll_) poll_();
    }

  private:
    const std::function<void()>& poll_;
    std::size_t edges_ = 0;
};

}  // namespace hlmb
