#include "data.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace condmedian {
namespace {

constexpr double kGolden = 0.6180339887498949;

}  // namespace

void Data::gather(const Space& space, const std::vector<Index>& stored_rows,
                  Curves& out) const {
  space.simd->gather({columns.data(), space.scale.data(), space.points(),
                      stored_rows.data(), size_of(stored_rows)},
                     out[0], out.stride());
}

double Data::magnitude() const {
  constexpr Index kSample = 63;
  std::vector<double> sizes;
  const auto note = [&](double value) {
    if (value != 0 && std::isfinite(value)) sizes.push_back(std::abs(value));
  };
  for (Index k = 0; k < kSample && size > 0; ++k) {
    const double place = std::fmod(static_cast<double>(k) * kGolden, 1.0);
    const auto row = static_cast<Index>(place * static_cast<double>(size));
    note(columns[k * size_of(columns) / kSample][stored_row(row)]);
  }
  if (sizes.empty()) return 0;
  // The lower quartile: large values are safer to misjudge than small ones.
  const auto typical = sizes.begin() + size_of(sizes) / 4;
  std::nth_element(sizes.begin(), typical, sizes.end());
  return *typical;
}

std::vector<int> Data::count_gaps() const {
  std::vector<int> gaps;
  for (const double* column : columns) {
    // A finite sum clears a column at the speed of memory.
    if (std::isfinite(Eigen::Map<const Vector>(column, size).sum())) continue;
    for (Index i = 0; i < size; ++i) {
      if (std::isfinite(column[i])) continue;
      gaps.resize(size);
      gaps[i] = std::isinf(column[i]) || gaps[i] < 0 ? -1 : gaps[i] + 1;
    }
  }
  return gaps;
}

Order Order::given(Index size) { return Order(size); }

Order Order::mixed(Index size, Index points) {
  // A table that fits in cache is mixed row by row. A larger one is read in
  // whole cache lines, but never in runs that are long beside the table.
  constexpr Index kCachedValues = Index{1} << 19;
  constexpr Index kLongestRun = 32;
  constexpr Index kFewestRuns = 256;
  Order order(size);
  while (size * points > kCachedValues && order.run_ < kLongestRun &&
         2 * order.run_ * kFewestRuns <= size) {
    order.run_ *= 2;
  }
  order.runs_ = size / order.run_;
  order.stride_ = std::lround(kGolden * static_cast<double>(order.runs_));
  while (std::gcd(order.stride_, order.runs_) != 1) ++order.stride_;
  return order;
}

Order Order::listed(Index size, const int* rows) {
  Order order(size);
  order.listed_ = rows;
  return order;
}

void Order::fill(Index first, Index count, std::vector<Index>& rows) const {
  rows.resize(std::min(count, size_ - first));
  Index run = runs_ > 0 ? first / run_ * stride_ % runs_ : 0;
  Index within = first % run_;
  for (Index k = 0; k < size_of(rows); ++k) {
    const Index position = first + k;
    if (position >= runs_ * run_) {
      rows[k] = listed_ ? listed_[position] - 1 : position;
      continue;
    }
    rows[k] = run * run_ + within;
    if (++within == run_) {
      within = 0;
      run += stride_;
      if (run >= runs_) run -= runs_;
    }
  }
}

}  // namespace condmedian
