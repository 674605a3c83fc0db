// What gaps do to the rows' influences.
//
// Filling a residual r gives P r, for a matrix P of its row. A filled value
// follows the fit, and so does not hold it in place: the Hessian is the whole
// curves' times the mean of P. Its inverse enlarges each influence by what the
// gaps have lost.
#ifndef CONDMEDIAN_CORE_INFERENCE_GAPS_H_
#define CONDMEDIAN_CORE_INFERENCE_GAPS_H_

#include <optional>
#include <vector>

#include "core/base/threads.h"
#include "core/inference/hessian.h"
#include "core/rows/design.h"

namespace condmedian {

// The inverse of the mean of P, with no points-by-points matrix.
class Unfilling {
 public:
  // `seen` is 1 at each reading of some rows, and 0 elsewhere.
  Unfilling(const Scatter& scatter, const Curves& seen, const Row& weights,
            Threads& threads);

  Curves times(Curves curves) const;

 private:
  struct Pattern {
    std::vector<Index> gaps;
    Curves covariance;  // of the factors, times the rows' share of the weight
  };

  // These multiply by the mean covariance of the factors' part of the gaps; and
  // by (I + U U')^(-1/2).
  Curves lost(const Curves& curves) const;
  Curves whitened(Curves curves) const;

  Scatter scatter_;
  std::vector<Pattern> patterns_;
  Row roots_;       // one over the root of each point's share, or 0
  Curves vectors_;  // the eigenvectors of U U', for U = roots * B
  Row gains_;
  std::optional<InverseHessian> inverse_;
};

// Which points some rows observe, and their groups.
class Gaps {
 public:
  // NaN is a gap. The groupings must outlive this.
  Gaps(const Space& space, const Curves& curves,
       const std::vector<Groups>& groupings);

  // The `weights` are the rows' shares in a variance.
  Unfilling of_rows(const Row& weights, Threads& threads) const {
    return {*scatter_, seen_, weights, threads};
  }
  // For what the rows of a cluster share, which any of them may observe.
  Unfilling of_clusters(const Row& weights, Threads& threads) const {
    return {*scatter_, by_group_[0], groupings_[0].totals(weights), threads};
  }

  // A factor for each point's standard error, which makes up for the fewer
  // groups that it rests on. It is 0 where those are too few.
  Row widening(const Row& weights) const;

  // How far one standard error of each factor's loadings moves a curve, in
  // which the rows have these `parts`. The errors cancel unless the `factors`
  // of the rows that lack a point are unusual, as those of dropouts are.
  Curves doubts(Curves factors, const Row& parts, const Row& weights) const;

 private:
  const Scatter* scatter_;
  const std::vector<Groups>& groupings_;
  Curves seen_;
  std::vector<Curves> by_group_;  // empty where each row is alone
};

// The least effective number of groups, at a target or at one of its points.
constexpr double kFewestEffectiveGroups = 3;
constexpr Index kFewestGroups = 5;

// Kish's effective number.
inline double effective(const Row& weights) {
  return 1 / (weights / weights.sum()).squaredNorm();
}

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_INFERENCE_GAPS_H_
