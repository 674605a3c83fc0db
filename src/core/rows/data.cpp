// Reading and scanning the caller's data.
#include "core/rows/data.h"

#include <algorithm>
#include <cmath>

namespace condmedian {

void Data::gather(const Space& space, const std::vector<Index>& stored_rows,
                  Curves& out) const {
  space.simd->gather({columns.data(), space.scale.data(), space.points(),
                      stored_rows.data(), size_of(stored_rows)},
                     out[0], out.stride());
}

void Data::gather_rows(const Space& space, const std::vector<Index>& in_use,
                       Curves& out) const {
  // Each is written a cache line at a time, so only so many can be open at
  // once.
  constexpr Index kAtOnce = 128;
  std::vector<Index> stored;
  for (Index first = 0; first < size_of(in_use); first += kAtOnce) {
    stored.resize(std::min(kAtOnce, size_of(in_use) - first));
    for (Index k = 0; k < size_of(stored); ++k)
      stored[k] = stored_row(in_use[first + k]);
    space.simd->gather({columns.data(), space.scale.data(), space.points(),
                        stored.data(), size_of(stored)},
                       out[first], out.stride());
  }
}

double Data::magnitude() const {
  constexpr Index kSample = 63;  // values: the order of magnitude is enough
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

}  // namespace condmedian
