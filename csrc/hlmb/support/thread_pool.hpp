// Threads that wait between the stages of a scan, since starting them for each costs more than a short stage.
//
// They start when they are first needed and end with the pool. A forked process has none of its parent's, and
// starts its own.
#pragma once

#include <cstddef>
#include <functional>
#include <memory>

namespace hlmb {

class ThreadPool {
  public:
    using Work = std::function<void(std::size_t task, std::size_t thread)>;

    ThreadPool();
    ~ThreadPool();

    // Does each task on one of at most so many threads, of which the caller is number 0. If a task throws,
    // this does too, once no thread is working. A pool takes one call at a time, and none from within a task.
    void share(std::size_t threads, std::size_t tasks, const Work& work);

  private:
    class Threads;
    void disown_after_fork();

    std::unique_ptr<Threads> threads_;
};

}  // namespace hlmb
