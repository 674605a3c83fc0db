// Threads that start and finish within one call, and can be interrupted.
#ifndef CONDMEDIAN_CORE_BASE_THREADS_H_
#define CONDMEDIAN_CORE_BASE_THREADS_H_

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <exception>
#include <functional>
#include <mutex>
#include <thread>
#include <vector>

#include "core/base/memory.h"
#include "core/base/types.h"

namespace condmedian {

// Values to work through, below which starting a thread costs more than it
// saves.
constexpr Index kWorthAThread = 200000;

class Threads {
 public:
  // `poll` is called on this thread only, with the share of the current task
  // that is done. It throws to stop the work.
  Threads(int count, std::function<void(double)> poll);
  ~Threads();
  Threads(const Threads&) = delete;
  Threads& operator=(const Threads&) = delete;

  int count() const { return count_; }
  // One thread for a job of these, which stops when they do.
  Threads alone();

  // Runs `work` on up to `workers` threads, this one among them, and rethrows
  // the first exception. Work must be claimed from a shared counter, since the
  // system may grant fewer threads. Called from within shared work, it shares
  // none.
  void run(Index workers, const std::function<void()>& work);

  // Calls job(0), ..., job(count - 1), in any order. They work through about
  // this many `values` in all.
  void for_each(Index count, const std::function<void(Index)>& job,
                Index values = kWorthAThread);

  // Throws if the work should stop. Any thread may call it, and often.
  void check();

  void report(double done) { done_.store(done, std::memory_order_relaxed); }

  void wait_until(const std::atomic<Index>& counter, Index value);

 private:
  using Clock = std::chrono::steady_clock;

  // Helpers wait between tasks, since small ones come by the thousand.
  void help(Index number, Index done);
  void post(const std::function<void()>* work);
  void guard(const std::function<void()>& task);

  Recycler recycler_;
  int count_;
  std::function<void(double)> poll_;
  std::atomic<double> done_{0};
  std::thread::id owner_ = std::this_thread::get_id();
  Clock::time_point polled_ = Clock::now();
  std::atomic<bool> stopping_{false};
  std::exception_ptr failure_;
  bool sharing_ = false;

  std::vector<std::thread> helpers_;
  std::mutex mutex_;
  std::condition_variable posted_;
  const std::function<void()>* work_ = nullptr;  // null tells helpers to end
  Index wanted_ = 0;                             // helpers for that work
  std::atomic<Index> tasks_{0};
  std::atomic<Index> finished_{0};  // helpers
};

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_BASE_THREADS_H_
