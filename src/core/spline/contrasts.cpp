// Builds weighted sums of a spline's coefficients, and eliminates the absorbed
// ones from them. absorbed.h declares both.
#include "core/base/product.h"
#include "core/spline/absorbed.h"

namespace condmedian {

void Contrasts::add(const Simd& simd, const Basis& basis,
                    const Membership& membership,
                    const std::vector<Index>& rows,
                    const std::vector<Index>& columns, const Row& weights) {
  // Weighted apart from the sums, where fused arithmetic would not cancel.
  const auto weighted = [&](const Basis& terms) {
    return Matrix(weights.asDiagonal() * terms.by_row(simd, rows).view());
  };
  const Matrix features = weighted(basis);
  const Matrix own_features = weighted(membership.own);
  for (Index k = 0; k < size_of(rows); ++k) {
    common.view().col(columns[k]) += features.row(k);
    if (!membership.clusters) continue;
    own.try_emplace(membership.cluster_of(rows[k]), own_features.cols(),
                    common.points())
        .first->second.view()
        .col(columns[k]) += own_features.row(k);
  }
}

Absorbed::Reduced Absorbed::reduce(const Basis& basis,
                                   const Contrasts& contrasts) const {
  const Row none = Row::Zero(contrasts.common.points());
  Reduced reduced{contrasts.common, none, none};
  if (empty()) return reduced;
  for (const auto& [c, features] : contrasts.own) {
    if (members_[c].empty()) continue;
    const Run run(*rows_, members_, {c});
    const std::vector<Cluster> alone = clusters(run, {c});
    const Cluster& own = alone[0];
    const Curves half = own.forward(own.padded(features));
    reduced.features.view() -=
        product(*rows_->space().simd,
                transposed(own.forward(run.sums(basis, alone)[0])), half)
            .view();
    reduced.own += half.view().colwise().squaredNorm();
    const Row ridges =
        membership_.own.by_feature(own.penalties().head(penalties.size() - 2));
    reduced.prior += ridges.lazyProduct(
        own.backward(half).view().bottomRows(ridges.size()).cwiseAbs2());
  }
  return reduced;
}

}  // namespace condmedian
