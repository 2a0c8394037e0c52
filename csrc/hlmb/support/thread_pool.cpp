#include "hlmb/support/thread_pool.hpp"

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <cstdint>
#include <exception>
#include <mutex>
#include <system_error>
#include <thread>
#include <tuple>
#include <utility>
#include <vector>

#if !defined(_WIN32)
#include <unistd.h>
#endif

namespace hlmb {
namespace {

std::int64_t process_id() {
#if defined(_WIN32)
    return 0;  // it has no fork
#else
    return getpid();
#endif
}

// Most waits within a scan are shorter than the time that a sleeping thread takes to wake.
template <class Ready>
void spin_briefly(Ready ready) {
    const auto until = std::chrono::steady_clock::now() + std::chrono::microseconds(100);
    while (!ready() && std::chrono::steady_clock::now() < until) std::this_thread::yield();
}

}  // namespace

class ThreadPool::Threads {
  public:
    const std::int64_t process = process_id();

    ~Threads() {
        {
            const std::scoped_lock lock(mutex_);
            stopping_ = true;
            ++round_;
        }
        begun_.notify_all();
        for (std::thread& thread : threads_) thread.join();
    }

    void share(std::size_t threads, std::size_t tasks, const Work& work) {
        start_threads(threads - 1);
        std::unique_lock lock(mutex_);
        work_ = &work;
        tasks_ = tasks;
        next_task_ = 0;
        admitted_ = threads;
        ++round_;
        lock.unlock();
        begun_.notify_all();

        take_tasks(0);
        spin_briefly([&] { return working_ == 0; });
        lock.lock();
        admitted_ = 0;  // a thread that is yet to wake is not waited for
        finished_.wait(lock, [&] { return working_ == 0; });
        if (failure_) std::rethrow_exception(std::exchange(failure_, nullptr));
    }

  private:
    void start_threads(std::size_t count) try {
        while (threads_.size() < count) threads_.emplace_back(&Threads::serve, this, threads_.size() + 1);
    } catch (const std::system_error&) {
        return;  // the system has no more to give, so those that there are do all the work
    }

    void serve(std::size_t thread) {
        for (std::uint64_t seen = 0;;) {
            spin_briefly([&] { return round_ != seen; });
            std::unique_lock lock(mutex_);
            begun_.wait(lock, [&] { return round_ != seen; });
            seen = round_;
            if (stopping_) return;
            if (thread >= admitted_) continue;
            ++working_;
            lock.unlock();
            take_tasks(thread);
            lock.lock();
            if (--working_ == 0) finished_.notify_one();
        }
    }

    void take_tasks(std::size_t thread) try {
        for (std::size_t task = next_task_++; task < tasks_; task = next_task_++) (*work_)(task, thread);
    } catch (...) {
        next_task_ = tasks_;
        const std::scoped_lock lock(mutex_);
        if (!failure_) failure_ = std::current_exception();
    }

    std::vector<std::thread> threads_;
    alignas(64) std::atomic<std::size_t> next_task_ = 0;

    // The rest change only under the mutex. Two are atomic so that a spinning thread can read them without
    // it.
    alignas(64) std::mutex mutex_;
    std::condition_variable begun_, finished_;
    std::atomic<std::uint64_t> round_ = 0;
    std::atomic<std::size_t> working_ = 0;
    const Work* work_ = nullptr;
    std::size_t tasks_ = 0, admitted_ = 0;  // the threads of lower numbers may join this round
    std::exception_ptr failure_;
    bool stopping_ = false;
};

ThreadPool::ThreadPool() = default;
ThreadPool::~ThreadPool() { disown_after_fork(); }

void ThreadPool::share(std::size_t threads, std::size_t tasks, const Work& work) {
    disown_after_fork();
    if (!threads_) threads_ = std::make_unique<Threads>();
    threads_->share(threads, tasks, work);
}

// The parent's threads cannot be joined, and one of them may have held the mutex, so their state is let go.
void ThreadPool::disown_after_fork() {
    if (threads_ && threads_->process != process_id()) std::ignore = threads_.release();
}

}  // namespace hlmb
