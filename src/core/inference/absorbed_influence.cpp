// Solves each cluster's equations for its residuals, and for the targets.
#include "core/inference/absorbed_influence.h"

#include <algorithm>
#include <utility>

#include "core/inference/hessian.h"

namespace condmedian {
namespace {

// Student's weight w of their expected squares m makes coefficients u pull by
// w u, whose derivative is w I + 2 (dw / dm) u u'. As for the rows, their
// influence is their pull times the inverse of the mean of that.
Curves linearized(const SplineRows& rows, Curves coefficients,
                  const Eigen::ArrayXd& moments) {
  const Eigen::ArrayXd weights =
      (moments > 0).select(student_weights(moments), 0);
  const Eigen::ArrayXd slopes =
      weights * (weights * kTails / (kTails + 1) - 1) / moments;
  const InverseHessian inverse = inverse_hessian(
      *rows.space().simd, Row::Ones(coefficients.points()), coefficients,
      (moments > 0).select(-2 * slopes / weights.sum(), 0), rows.threads());
  if (!inverse.singular()) inverse.apply(coefficients);
  return coefficients;
}

Curves linearized_own(const SplineRows& rows, const Absorbed& absorbed) {
  const Basis& own = absorbed.own();
  Curves all = absorbed.coefficients;
  for (Index t = 0; t < size_of(own.terms()); ++t) {
    const Index size = own.terms()[t].size();
    auto part = all.view().middleRows(own.start(t) * absorbed.count(),
                                      size * absorbed.count());
    const Vector moments = Vector::NullaryExpr(
        part.rows(), [&](Index k) { return absorbed.moments(k / size, t); });
    part = linearized(rows, Curves(part), moments).view();
  }
  return all;
}

}  // namespace

Curves split_errors(const SplineRows& rows, const Absorbed& absorbed,
                    double typical, bool sample, Curves& residuals) {
  const Curves terms =
      sample ? linearized_own(rows, absorbed)
             : Curves(absorbed.coefficients.count(), residuals.points());
  Curves errors(residuals.count(), residuals.points());
  residuals.clamp(absorbed.longest);
  absorbed.for_each([&](Index c, const Cluster& cluster) {
    Curves found = cluster.fit(
        absorbed.completed(cluster, picked(residuals, cluster.rows())));
    const Curves fitted = cluster.at_rows(found);
    if (cluster.times() > 0) {
      auto drift = found.view().topRows(cluster.times());
      drift = linearized(rows, Curves(drift),
                         cluster.drift_moments(found, typical).row(0))
                  .view();
      // Neighbouring blocks of time would each take an edge of a far spell,
      // though those cancel.
      drift.array().colwise() *=
          winsorizing_weights(drift.rowwise().squaredNorm()).sqrt();
    }
    found.view().bottomRows(absorbed.own().size()) =
        picked(terms, absorbed.places(c)).view();
    const Curves own = cluster.at_rows(found);
    for (Index k = 0; k < own.count(); ++k) {
      residuals.view().row(cluster.rows()[k]) -= fitted.view().row(k);
      std::copy_n(own[k], own.stride(), errors[cluster.rows()[k]]);
    }
  });
  return errors;
}

Vector absorb_reach(const Absorbed& absorbed, const Contrasts& contrasts,
                    const Row& own, Matrix& reach) {
  const Matrix before = reach;
  absorbed.for_each([&](Index c, const Cluster& cluster) {
    const std::vector<Index>& rows = cluster.rows();
    Curves common(size_of(rows), reach.rows());
    for (Index k = 0; k < common.count(); ++k)
      common.view().row(k) = reach.col(rows[k]).transpose();
    Curves found = cluster.fit(common);
    if (const auto named = contrasts.own.find(c);
        named != contrasts.own.end()) {
      found.view() -=
          cluster.backward(cluster.forward(cluster.padded(named->second)))
              .view();
    }
    const Curves fitted = cluster.at_rows(found);
    for (Index k = 0; k < fitted.count(); ++k)
      reach.col(rows[k]) -= fitted.view().row(k).transpose();
  });
  const Eigen::ArrayXd noise = reach.cwiseAbs2().lazyProduct(absorbed.weights);
  const Eigen::ArrayXd all =
      reach.cwiseProduct(before).lazyProduct(absorbed.weights) +
      own.transpose();
  return (all > noise).select(noise / all, 1);
}

}  // namespace condmedian
