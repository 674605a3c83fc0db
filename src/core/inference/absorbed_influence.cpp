// Solves each cluster's equations for its residuals, and for the targets.
#include "core/inference/absorbed_influence.h"

#include <algorithm>
#include <utility>

#include "core/inference/hessian.h"

namespace condmedian {
namespace {

// Student's weight w(u) makes a term's coefficients u pull by w u, whose
// derivative is w I - 2 w^2 u u' / ((kTails + 1) median). As for the rows,
// their influence is their pull times the inverse of the mean of that.
Curves linearized_coefficients(const SplineRows& rows,
                               const Absorbed& absorbed) {
  const Basis& own = absorbed.own();
  Curves all = absorbed.coefficients;
  for (Index t = 0; t < size_of(own.terms()); ++t) {
    const Index size = own.terms()[t].size();
    auto part = all.view().middleRows(own.start(t) * absorbed.count(),
                                      size * absorbed.count());
    Curves curves(part);
    const Vector weights = Vector::NullaryExpr(curves.count(), [&](Index k) {
      return absorbed.moments(k / size, t) > 0 ? absorbed.factors(k / size, t)
                                               : 0;
    });
    const InverseHessian inverse = inverse_hessian(
        *rows.space().simd, Row::Ones(curves.points()), curves,
        2 * weights.cwiseAbs2() /
            ((kTails + 1) * absorbed.medians[t] * weights.sum()),
        rows.threads());
    if (!inverse.singular()) inverse.apply(curves);
    part = curves.view();
  }
  return all;
}

}  // namespace

Curves split_errors(const SplineRows& rows, const Absorbed& absorbed,
                    bool sample, Curves& residuals) {
  const Curves linearized =
      sample ? linearized_coefficients(rows, absorbed)
             : Curves(absorbed.coefficients.count(), residuals.points());
  Curves errors(residuals.count(), residuals.points());
  residuals.clamp(absorbed.longest);
  absorbed.for_each([&](Index c, const Cluster& cluster) {
    Curves found = cluster.fit(picked(residuals, cluster.rows()));
    const Curves fitted = cluster.at_rows(found);
    // Neighbouring blocks of time would each take an edge of a far spell,
    // though those cancel.
    auto drift = found.view().topRows(cluster.times()).array();
    drift.colwise() *=
        winsorizing_weights(drift.square().rowwise().sum()).sqrt();
    found.view().bottomRows(absorbed.own().size()) =
        picked(linearized, absorbed.places(c)).view();
    const Curves own = cluster.at_rows(found);
    for (Index k = 0; k < own.count(); ++k) {
      residuals.view().row(cluster.rows()[k]) -= fitted.view().row(k);
      std::copy_n(own[k], own.stride(), errors[cluster.rows()[k]]);
    }
  });
  return errors;
}

void absorb_reach(const Absorbed& absorbed, const Contrasts& contrasts,
                  Matrix& reach) {
  absorbed.for_each([&](Index c, const Cluster& cluster) {
    const std::vector<Index>& rows = cluster.rows();
    Curves common(size_of(rows), reach.rows());
    for (Index k = 0; k < common.count(); ++k)
      common.view().row(k) = reach.col(rows[k]).transpose();
    Curves found = cluster.fit(common);
    if (const auto own = contrasts.own.find(c); own != contrasts.own.end()) {
      found.view() -=
          cluster.backward(cluster.forward(cluster.padded(own->second))).view();
    }
    const Curves fitted = cluster.at_rows(found);
    for (Index k = 0; k < fitted.count(); ++k)
      reach.col(rows[k]) -= fitted.view().row(k).transpose();
  });
}

}  // namespace condmedian
