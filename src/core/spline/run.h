// A run of clusters that are worked on together, so that small ones share their
// tiles of features, and large ones never hold more than a tile.
#ifndef CONDMEDIAN_CORE_SPLINE_RUN_H_
#define CONDMEDIAN_CORE_SPLINE_RUN_H_

#include <functional>
#include <vector>

#include "core/spline/cluster.h"
#include "core/spline/equations.h"

namespace condmedian {

class Run {
 public:
  // Of the clusters with these `numbers` among the `members`. None is empty.
  Run(const SplineRows& rows, const std::vector<std::vector<Index>>& members,
      const std::vector<Index>& numbers);

  // These give a matrix for each cluster. The first two have a curve for each
  // of its rows: its features, and the row less its `common` curve, cut off
  // at plus or minus the `longest`.
  std::vector<Curves> features(const Basis& basis) const;
  std::vector<Curves> remainders(const Fitted& common, double longest) const;
  // J'W X, for the features X, if there are `clusters`. If there is a `pull`,
  // X' times each cluster's `pulls` is added to it.
  std::vector<Curves> sums(const Basis& basis,
                           const std::vector<Cluster>& clusters,
                           const std::vector<Curves>& pulls = {},
                           Curves* pull = nullptr) const;

 private:
  using Tile = std::function<Curves(const std::vector<Index>&)>;
  // Some consecutive rows of one cluster, from its `first`.
  struct Part {
    const double* curves;
    Index cluster;
    Index first;
    Index count;
  };

  // Visits the parts of each tile, whose curves are from tile(rows).
  void sweep(const Tile& tile,
             const std::function<void(const Part&)>& visit) const;
  std::vector<Curves> gather(Index points, const Tile& tile) const;

  const SplineRows& rows_;
  std::vector<Index> all_;
  std::vector<Index> sizes_;
};

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_SPLINE_RUN_H_
