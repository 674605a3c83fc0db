// The terms that never join a spline's Gram matrix: each cluster's own curves,
// and its drift in time. They are absorbed a cluster at a time, by the Schur
// complement, as in a mixed model. So the equations still add up over clusters,
// and their size does not grow with the number of those.
//
// Two things keep the model robust. Both are the variational updates of a scale
// mixture, and so use the posterior's expected squares.
// - A row's distance is sqrt(|residual|^2 + the variance of its absorbed fit).
//   Without that the fit would pass through the rows of small clusters.
// - A cluster's penalties are multiplied by Student's weight of its size. So is
//   that on each level of its drift, or a spell of outliers would move the mean
//   of the drift into the common curve. The drift enters and leaves such a
//   spell by jumps, since the square of a step counts only up to a limit.
#ifndef CONDMEDIAN_CORE_SPLINE_ABSORBED_H_
#define CONDMEDIAN_CORE_SPLINE_ABSORBED_H_

#include <functional>
#include <map>
#include <vector>

#include "core/spline/run.h"

namespace condmedian {

// Student's weight is (kTails + 1) / (kTails + s^2), for a size of s times the
// median. It is a median's 1 / s where s is 1 and 4, and falls faster beyond.
constexpr double kTails = 4;
Eigen::ArrayXd student_weights(const Eigen::ArrayXd& squares);

// The weights that bring each of some squares down to a multiple of their
// median.
Eigen::ArrayXd winsorizing_weights(const Eigen::ArrayXd& squares);

// The rows of some data, as absorbed terms see them.
struct Membership {
  // Counted from 0.
  Index cluster_of(Index row) const { return clusters ? clusters[row] - 1 : 0; }

  Basis own;            // the features that each cluster has for itself
  const int* clusters;  // counted from 1; null without clusters
  Index count;          // of the clusters
  const int* times;     // whole numbers; null without a drift
};

// Weighted sums of a spline's coefficients: a column for each.
struct Contrasts {
  Contrasts(Index features, Index count) : common(features, count) {}
  // Adds the curve at each of the `rows`, times its weight, to its column.
  void add(const Simd& simd, const Basis& basis, const Membership& membership,
           const std::vector<Index>& rows, const std::vector<Index>& columns,
           const Row& weights);

  Curves common;                // on the common features
  std::map<Index, Curves> own;  // on those of some clusters, counted from 0
};

class Absorbed {
 public:
  Absorbed() = default;
  Absorbed(const SplineRows& rows, Membership membership);

  // The same terms for some of the rows, starting from this state.
  Absorbed of(const SplineRows& rows) const;

  bool empty() const { return count() == 0; }
  Index count() const { return size_of(members_); }  // of clusters
  const Basis& own() const { return membership_.own; }
  // The mean number of times that a cluster has.
  double times() const { return times_; }
  // Calls visit(c, cluster) for each cluster that has rows, in parallel.
  void for_each(const std::function<void(Index, const Cluster&)>& visit) const;

  // What the choice of penalties needs beyond the state.
  struct Probe {
    const Basis& basis;
    const Inverse& inverse;  // of the equations
    double dispersion;
    std::vector<Index> rows;  // a few, ascending
    Curves features;          // theirs, from which the absorbed fit is taken
    Row df;                   // zeros, to which each penalty's are added
    Row squares;              // likewise, of the coefficients
  };

  // Fits the terms to the rows less their `common` curves, and updates the
  // state. Distances under `rounding` typical ones weigh as that does.
  void settle(const Fitted& common, double typical, double rounding,
              Probe* probe = nullptr);

  // A cluster's `values`, with their gaps filled if the space has a scatter.
  Curves completed(const Cluster& cluster, Curves values) const;

  // The rows', and those of each cluster's penalties.
  Vector all_weights() const;
  // The Gram matrix of the common features, less what these terms fit of them.
  Curves gram(const Basis& basis) const;
  // At the common coefficients of the `model` that settle() was last given.
  // Any `gram` is set too.
  Equations equations(const Basis& basis, const Curves& model,
                      Curves* gram) const;

  // With the coefficients of `contrasts` eliminated, its variance is that of
  // the common `features`, plus its `own`, of which the `prior` is a part. All
  // are in units of the dispersion.
  struct Reduced {
    Curves features;
    Row own;
    Row prior;
  };
  Reduced reduce(const Basis& basis, const Contrasts& contrasts) const;

  // The root of the mean of each penalty's `moments`, and then of the rows'
  // squared distances. Outliers count as far as a limit.
  Row sizes() const;

  // The row of `coefficients` for each of a cluster's own features.
  std::vector<Index> places(Index cluster) const;

  Row penalties;  // as in cluster.h

  // The state.
  Curves coefficients;  // by term, then by cluster, then by feature
  Vector residuals;     // their lengths
  Vector distances;
  Vector shares;  // as in Equations
  Vector weights;
  Matrix moments;              // a cluster's expected squares, for each penalty
  Matrix factors;              // and Student's weights
  double longest = kInfinity;  // see Run::remainders()
  double penalty = 0;          // that the coefficients pay
  // About how much the last fit lowered the loss.
  double progress = 0;

 private:
  // What a cluster adds to the totals, for each penalty.
  struct Settled {
    Row squares;
    Row variances;
    double progress;
  };

  Row penalties_of(Index c) const;
  std::vector<Cluster> clusters(const Run& run,
                                const std::vector<Index>& numbers) const;
  void measure(const Curves& values, const Curves& fitted, const Row& variances,
               const std::vector<Index>& rows, double least);
  Settled settle_one(Index c, Cluster& cluster, const Curves& values,
                     double typical, double rounding);

  const SplineRows* rows_ = nullptr;
  Membership membership_{{{}, {}, 0}, nullptr, 0, nullptr};
  std::vector<std::vector<Index>> members_;  // each cluster's, in order of time
  std::vector<std::vector<Index>> runs_;     // of the clusters that have rows
  std::vector<ByTime> drift_factors_;        // within each cluster
  double pace_ = 1;  // the mean step between a cluster's times
  double times_ = 0;
};

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_SPLINE_ABSORBED_H_
