// Reading and scanning the caller's data.
#include "core/rows/data.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace condmedian {

void Data::gather(const Space& space, const std::vector<Index>& in_use,
                  Curves& out, Index top) const {
  if (keeps(in_use)) {
    for (const Index row : in_use)
      std::copy_n(kept->curves[kept->slots[row]], out.stride(), out[top++]);
    return;
  }
  constexpr Index kAtOnce = Simd::kMostSelected;
  Index stored[kAtOnce];
  for (Index first = 0; first < size_of(in_use); first += kAtOnce) {
    const Index count = std::min(kAtOnce, size_of(in_use) - first);
    for (Index k = 0; k < count; ++k) stored[k] = stored_row(in_use[first + k]);
    space.simd->gather(
        {columns.data(), space.scale.data(), space.points(), stored, count},
        out[top + first], out.stride());
  }
}

bool Data::keeps(const std::vector<Index>& in_use) const {
  return kept && std::all_of(in_use.begin(), in_use.end(),
                             [&](Index row) { return kept->slots[row] >= 0; });
}

Data Data::keeping(const Space& space, std::vector<Index> in_use,
                   Threads& threads) const {
  constexpr Index kMostValues = Index{1} << 25;  // a quarter of a gigabyte
  const Index count = size_of(in_use);
  if (kept || count * space.points() > kMostValues) return *this;
  // In the table's own order, which reads fastest.
  std::vector<Index> slots(size, -1);
  for (const Index row : in_use) slots[row] = 0;
  for (Index row = 0, slot = 0; slot < count; ++row) {
    if (slots[row] < 0) continue;
    in_use[slot] = row;
    slots[row] = slot++;
  }
  Curves curves = Curves::to_be_filled(count, space.points());
  const Index jobs = std::clamp<Index>(
      2 * count * space.points() / kWorthAThread, 1, std::max<Index>(count, 1));
  threads.for_each(jobs, [&](Index job) {
    const Index first = job * count / jobs;
    gather(space,
           {in_use.begin() + first, in_use.begin() + (job + 1) * count / jobs},
           curves, first);
  });
  Data result = *this;
  result.kept =
      std::make_shared<Kept>(Kept{std::move(curves), std::move(slots)});
  return result;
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

Data::Scan Data::scan(const Simd& simd, Threads& threads) const {
  constexpr Index kMostRows = 4096;  // at once: their totals stay in cache
  const Index workers =
      size * size_of(columns) > kWorthAThread ? threads.count() : 1;
  const Index jobs = workers * (1 + size / (kMostRows * workers));
  Scan result{Vector(size), Vector(size)};
  threads.for_each(jobs, [&](Index job) {
    const Index first = job * size / jobs;
    const Index count = (job + 1) * size / jobs - first;
    Curves gaps(1, count);
    std::vector<std::uint64_t> digests(count, 1);
    for (const double* column : columns)
      simd.scan(column + first, gaps[0], digests.data(), count);
    for (Index i = 0; i < count; ++i) {
      result.gaps[first + i] = gaps[0][i];
      // The top 53 bits of this product depend on all 64, and fit a double.
      result.digests[first + i] =
          static_cast<double>(digests[i] * 0x9e3779b97f4a7c15U >> 11);
    }
  });
  return result;
}

void Covariates::copy(const Data& from, const std::vector<Index>& rows) {
  const Index size = size_of(rows);
  const auto pick = [&](const auto* source, Index columns,
                        auto& store) -> decltype(source) {
    if (!source) return nullptr;
    store.resize(columns * size);
    for (Index j = 0; j < columns; ++j) {
      for (Index k = 0; k < size; ++k)
        store[j * size + k] = source[j * from.size + rows[k]];
    }
    return store.data();
  };
  data_.size = size;
  data_.covariates = from.covariates;
  data_.fold_columns = from.fold_columns;
  data_.x = pick(from.x, from.covariates, x_);
  data_.weights = pick(from.weights, 1, weights_);
  data_.folds = pick(from.folds, from.fold_columns, folds_);
}

}  // namespace condmedian
