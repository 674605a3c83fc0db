// Cuts the rows of a run into tiles, and each tile into its clusters' parts.
#include "core/spline/run.h"

#include <algorithm>

namespace condmedian {

Run::Run(const SplineRows& rows, const std::vector<std::vector<Index>>& members,
         const std::vector<Index>& numbers)
    : rows_(rows) {
  for (const Index c : numbers) {
    all_.insert(all_.end(), members[c].begin(), members[c].end());
    sizes_.push_back(size_of(members[c]));
  }
}

void Run::sweep(const Tile& tile,
                const std::function<void(const Part&)>& visit) const {
  Part part{nullptr, 0, 0, 0};
  for (Index start = 0; start < size_of(all_); start += kTileRows) {
    rows_.threads().check();
    const Index end = std::min(start + kTileRows, size_of(all_));
    const Curves curves = tile({all_.begin() + start, all_.begin() + end});
    for (Index top = 0; top < curves.count(); top += part.count) {
      const Index size = sizes_[part.cluster];
      part.curves = curves[top];
      part.count = std::min(size - part.first, curves.count() - top);
      visit(part);
      part.first = (part.first + part.count) % size;
      if (part.first == 0) ++part.cluster;
    }
  }
}

std::vector<Curves> Run::gather(Index points, const Tile& tile) const {
  std::vector<Curves> all;
  all.reserve(sizes_.size());
  for (const Index size : sizes_)
    all.push_back(Curves::to_be_filled(size, points));
  sweep(tile, [&](const Part& part) {
    Curves& own = all[part.cluster];
    std::copy_n(part.curves, part.count * own.stride(), own[part.first]);
  });
  return all;
}

std::vector<Curves> Run::features(const Basis& basis) const {
  return gather(basis.size(), [&](const auto& some) {
    return basis.by_row(*rows_.space().simd, some);
  });
}

std::vector<Curves> Run::remainders(const Fitted& common,
                                    double longest) const {
  const Space& space = rows_.space();
  return gather(space.points(), [&](const auto& some) {
    Curves values = Curves::to_be_filled(size_of(some), space.points());
    rows_.data().gather(space, some, values);
    space.simd->add(values[0], common.of_rows(*space.simd, some)[0], -1,
                    values.count() * values.stride());
    values.clamp(longest);
    return values;
  });
}

std::vector<Curves> Run::sums(const Basis& basis,
                              const std::vector<Cluster>& clusters,
                              const std::vector<Curves>& pulls,
                              Curves* pull) const {
  std::vector<Curves> all;
  all.reserve(clusters.size());
  for (const Cluster& cluster : clusters)
    all.emplace_back(cluster.size(), basis.size());
  const Index stride = Curves(0, basis.size()).stride();
  const auto add = [&](const Part& part) {
    if (!clusters.empty()) {
      clusters[part.cluster].add_sums(part.curves, part.first, part.count,
                                      all[part.cluster]);
    }
    if (!pull) return;
    rows_.space().simd->multiply(
        {part.curves, basis.size(), part.count, 1, stride},
        pulls[part.cluster][part.first], (*pull)[0], pull->stride(),
        pull->stride());
  };
  sweep(
      [&](const auto& some) { return basis.by_row(*rows_.space().simd, some); },
      add);
  return all;
}

}  // namespace condmedian
