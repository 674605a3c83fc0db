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

}  // namespace

Threads::Threads(int count, std::function<void(double)> poll)
    : count_(count), poll_(std::move(poll)) {}

void Threads::run(Index workers, const std::function<void()>& work) {
  std::exception_ptr failure;
  const auto guarded = [&](const std::function<void()>& task) {
    try {
      Recycler recycler;
      task();
    } catch (...) {
      if (!stopping_.exchange(true)) failure = std::current_exception();
    }
  };

  std::atomic<Index> finished{0};
  std::vector<std::thread> helpers;
  workers = std::min<Index>(workers, count_);
  helpers.reserve(workers);
  try {
    while (size_of(helpers) + 1 < workers) {
      helpers.emplace_back([&] {
        guarded(work);
        ++finished;
      });
    }
  } catch (const std::system_error&) {
    // The threads that did start share the work.
  }
  guarded(work);
  guarded([&] { wait_until(finished, size_of(helpers)); });
  for (std::thread& helper : helpers) helper.join();
  stopping_ = false;
  if (failure) std::rethrow_exception(failure);
}

void Threads::for_each(Index count, const std::function<void(Index)>& job,
                       Index values) {
  std::atomic<Index> next{0};
  run(values < kWorthAThread ? 1 : count, [&] {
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
  // Most waits last microseconds, far less than a sleep would.
  constexpr Index kYields = 4096;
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
