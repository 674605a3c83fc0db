// Mixes rows, more finely where neighbours are alike.
#include "core/rows/order.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

namespace condmedian {
namespace {

constexpr Index kLongRun = 64;  // rows: enough to read at the speed of memory

// An analysis of variance of whether `value(row)` is above its median, between
// a few long runs. It is about 1 for independent rows.
template <class Value>
double run_variance_ratio(Index size, const Value& value) {
  constexpr Index kRuns = 16;  // few, so that the test costs little
  const auto start = [&](Index run) { return run * (size / kRuns); };
  std::array<double, kRuns> heads{};
  for (Index run = 0; run < kRuns; ++run) {
    const double head = value(start(run));
    heads[run] = std::isnan(head) ? 0 : head;
  }
  std::sort(heads.begin(), heads.end());
  const double middle = heads[kRuns / 2 - 1];

  Eigen::Array<double, kRuns, 1> above;
  for (Index run = 0; run < kRuns; ++run) {
    Index count = 0;
    for (Index k = 0; k < kLongRun; ++k)
      count += value(start(run) + k) > middle;
    above[run] = static_cast<double>(count) / kLongRun;
  }
  const double mean = above.mean();
  if (mean == 0) return 1;
  return kLongRun * (above - mean).square().sum() / (kRuns - 1) /
         (mean * (1 - mean));
}

// Whether neighbouring rows resemble each other, as in a sorted table or a time
// series. Independent rows pass about once in ten thousand tables.
bool is_autocorrelated(const Data& data) {
  constexpr double kCritical = 3;
  constexpr Index kColumns = 16;  // of y, to look at
  for (Index j = 0; j < data.covariates; ++j) {
    const auto value = [&](Index i) { return data.covariate(i, j); };
    if (run_variance_ratio(data.size, value) > kCritical) return true;
  }
  double total = 0;
  for (Index k = 0; k < kColumns; ++k) {
    const double* column = data.columns[k * size_of(data.columns) / kColumns];
    total += run_variance_ratio(
        data.size, [&](Index i) { return column[data.stored_row(i)]; });
  }
  return total > kCritical * kColumns;
}

// Steps of this length, modulo `count`, visit every value in an even spread.
Index golden_stride(Index count) {
  Index stride = std::lround(kGolden * static_cast<double>(count));
  while (std::gcd(stride, count) > 1) ++stride;
  return stride;
}

}  // namespace

Order Order::given(Index size) { return Order(size); }

// A table that fits in cache is mixed row by row. A larger one reads fastest in
// long runs, but a run of like rows would drag the recursion aside, so those
// come a cache line or two at a time, from several places in turn.
Order Order::mixed(const Data& data) {
  constexpr Index kFewestRuns = 32;  // fewer would hardly mix
  // A window takes in only part of a sorted table, and so meets fewer runs.
  const Index short_run = data.covariates > 0 ? kLine : 2 * kLine;
  Order order(data.size);
  if (data.size * size_of(data.columns) > kCachedValues &&
      data.size >= kFewestRuns * kLongRun) {
    const bool correlated = is_autocorrelated(data);
    order.run_ = correlated ? short_run : kLongRun;
    order.ways_ = kLongRun / order.run_;
  }
  order.runs_ = data.size / (order.run_ * order.ways_) * order.ways_;
  order.stride_ = golden_stride(order.runs_);
  if (order.ways_ > 1) {
    order.spare_ = data.size - order.runs_ * order.run_;
    // From here, the first runs of a sorted table miss its extremes.
    order.first_run_ = order.runs_ * 3 / 10;
  }
  return order;
}

Order Order::listed(Index size, const int* rows) {
  Order order(size);
  order.listed_ = rows;
  return order;
}

Order Order::within(const Data& data, const std::vector<Bounds>& bounds) const {
  std::vector<Index> rows;
  std::vector<Index> positions;
  fill(0, size_, rows, positions);
  std::vector<bool> held(size_);
  std::vector<Index> places;
  for (const Bounds& one : bounds) {
    one.find(data, rows, places);
    for (const Index place : places) held[place] = true;
  }
  Order order(0);
  for (Index k = 0; k < size_; ++k) {
    if (!held[k]) continue;
    order.rows_.push_back(rows[k]);
    order.positions_.push_back(positions[k]);
  }
  order.size_ = size_of(order.rows_);
  return order;
}

std::vector<Index> Order::rows() const {
  std::vector<Index> all;
  std::vector<Index> positions;
  fill(0, size_, all, positions);
  return all;
}

void Order::fill(Index first, Index count, std::vector<Index>& rows,
                 std::vector<Index>& positions) const {
  rows.resize(std::min(count, size_ - first));
  positions.resize(rows.size());
  if (!rows_.empty()) {
    std::copy_n(rows_.begin() + first, rows.size(), rows.begin());
    std::copy_n(positions_.begin() + first, rows.size(), positions.begin());
    return;
  }
  std::iota(positions.begin(), positions.end(), first);
  if (run_ == 1 && runs_ > 0) {
    const Index stride = stride_;
    const Index size = size_;
    Index next = first * stride % size;
    for (Index& row : rows) {
      row = next;
      next += stride - (next + stride < size ? 0 : size);
    }
    return;
  }
  const Index in_runs = runs_ * run_;
  for (Index k = 0; k < size_of(rows); ++k) {
    const Index position = first + k;
    if (k > 0 && ways_ == 1 && position < in_runs &&
        (position & (run_ - 1)) != 0) {
      rows[k] = rows[k - 1] + 1;
    } else if (position < in_runs) {
      const Index turn = position / ways_;
      const Index run =
          (first_run_ + (turn / run_ * ways_ + position % ways_) * stride_) %
          runs_;
      rows[k] = run * run_ + run * spare_ / runs_ + turn % run_;
    } else if (spare_ > 0) {
      const Index spare = (position - in_runs) * golden_stride(spare_) % spare_;
      const Index next_run = ((spare + 1) * runs_ + spare_ - 1) / spare_;
      rows[k] = next_run * run_ + spare;
    } else {
      rows[k] = listed_ ? listed_[position] - 1 : position;
    }
  }
}

}  // namespace condmedian
