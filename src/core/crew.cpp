#include "crew.h"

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

Crew::Crew(int threads, std::function<void()> poll)
    : threads_(threads), poll_(std::move(poll)) {}

void Crew::run(Index hands, const std::function<void()>& work) {
  std::exception_ptr failure;
  const auto guarded = [&](const std::function<void()>& task) {
    try {
      task();
    } catch (...) {
      if (!stopping_.exchange(true)) failure = std::current_exception();
    }
  };

  std::atomic<Index> finished{0};
  std::vector<std::thread> helpers;
  hands = std::min<Index>(hands, threads_);
  helpers.reserve(hands);
  try {
    while (size_of(helpers) + 1 < hands) {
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

void Crew::for_each(Index count, const std::function<void(Index)>& job) {
  std::atomic<Index> next{0};
  run(count, [&] {
    for (Index i = next++; i < count; i = next++) {
      check();
      job(i);
    }
  });
}

void Crew::check() {
  if (stopping_.load(std::memory_order_relaxed)) throw Stopped();
  if (std::this_thread::get_id() != owner_) return;
  const Clock::time_point now = Clock::now();
  if (now - polled_ < std::chrono::milliseconds(50)) return;
  polled_ = now;
  poll_();
}

void Crew::wait_until(const std::atomic<Index>& counter, Index value) {
  // Most waits last microseconds, far less than a sleep would.
  constexpr Index kYields = 4096;
  for (Index tries = 0; counter.load(std::memory_order_acquire) != value;
       ++tries) {
    check();
    if (tries < kYields) {
      std::this_thread::yield();
    } else {
      std::this_thread::sleep_for(std::chrono::microseconds(50));
    }
  }
}

}  // namespace condmedian
