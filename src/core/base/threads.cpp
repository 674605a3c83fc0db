// Starting, stopping and waiting for threads.
#include "core/base/threads.h"

#include <algorithm>
#include <exception>
#include <system_error>
#include <utility>
#include <vector>

namespace condmedian {
namespace {

// Unwinds a thread after another one has failed.
struct Stopped : std::exception {};

// Before a thread sleeps. Most waits last microseconds, far less than that
// would.
constexpr Index kYields = 4096;

}  // namespace

Threads::Threads(int count, std::function<void(double)> poll)
    : count_(count), poll_(std::move(poll)) {}

Threads Threads::alone() {
  return {1, [this](double /*done*/) { check(); }};
}

Threads::~Threads() {
  post(nullptr);
  for (std::thread& helper : helpers_) helper.join();
}

void Threads::post(const std::function<void()>* work) {
  const std::lock_guard<std::mutex> lock(mutex_);
  work_ = work;
  finished_ = 0;
  ++tasks_;
  posted_.notify_all();
}

void Threads::help(Index number, Index done) {
  Recycler recycler;
  for (;; ++done) {
    for (Index tries = 0; tries < kYields && tasks_ == done; ++tries)
      std::this_thread::yield();
    if (tasks_ == done) {
      std::unique_lock<std::mutex> lock(mutex_);
      posted_.wait(lock, [&] { return tasks_ != done; });
    }
    if (!work_) return;
    if (number < wanted_) guard(*work_);
    ++finished_;
  }
}

void Threads::guard(const std::function<void()>& task) {
  try {
    task();
  } catch (...) {
    if (!stopping_.exchange(true)) failure_ = std::current_exception();
  }
}

void Threads::run(Index workers, const std::function<void()>& work) {
  if (std::min<Index>(workers, count_) <= 1 || sharing_) {
    work();
    return;
  }
  wanted_ = std::min<Index>(workers, count_) - 1;
  try {
    while (size_of(helpers_) < wanted_)
      helpers_.emplace_back(&Threads::help, this, size_of(helpers_),
                            tasks_.load());
  } catch (const std::system_error&) {
    // The threads that did start share the work.
  }
  sharing_ = true;
  post(&work);
  guard(work);
  guard([&] { wait_until(finished_, size_of(helpers_)); });
  // After a failure, the helpers stop at their next check.
  while (finished_ != size_of(helpers_)) std::this_thread::yield();
  sharing_ = false;
  stopping_ = false;
  if (failure_) std::rethrow_exception(std::exchange(failure_, nullptr));
}

void Threads::for_each(Index count, const std::function<void(Index)>& job,
                       Index values) {
  std::atomic<Index> next{0};
  // A helper that is waiting costs far less than a new one.
  const Index least = helpers_.empty() ? kWorthAThread : kWorthAThread / 50;
  run(values < least ? 1 : count, [&] {
    for (Index i = next++; i < count; i = next++) {
      report(static_cast<double>(i) / static_cast<double>(count));
      check();
      job(i);
    }
  });
}

void Threads::check() {
  // Soon enough for a person who pressed Ctrl-C, and too seldom to cost.
  constexpr std::chrono::milliseconds kPollEvery(50);
  if (stopping_.load(std::memory_order_relaxed)) throw Stopped();
  if (std::this_thread::get_id() != owner_) return;
  const Clock::time_point now = Clock::now();
  if (now - polled_ < kPollEvery) return;
  polled_ = now;
  poll_(done_.load(std::memory_order_relaxed));
}

void Threads::wait_until(const std::atomic<Index>& counter, Index value) {
  constexpr std::chrono::microseconds kSleep(50);
  for (Index tries = 0; counter.load(std::memory_order_acquire) != value;
       ++tries) {
    check();
    if (tries < kYields) {
      std::this_thread::yield();
    } else {
      std::this_thread::sleep_for(kSleep);
    }
  }
}

}  // namespace condmedian
