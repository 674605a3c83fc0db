// Finds the leading eigenvectors by subspace iteration from a sketch.
#include "core/inference/hessian.h"

#include <algorithm>

#include "core/base/product.h"
#include "core/base/spectrum.h"
#include "core/estimate/sketch.h"

namespace condmedian {

InverseHessian::InverseHessian(const Simd& simd, const Row& diagonal,
                               const Bending& bending, const Curves& span,
                               const Row& bent)
    : simd_(simd),
      scale_((diagonal.array() > 0).select(diagonal.array().rsqrt(), 0)) {
  constexpr double kSingular = 1e-10;  // 1 - lambda is rounding below this
  const auto scaled = [&](Curves curves) {
    rescale(curves);
    return curves;
  };
  const Index points = diagonal.size();
  Curves basis;
  if (points <= kRank) {
    basis = Curves(Matrix::Identity(points, points));
  } else {
    basis = orthonormal(simd, scaled(sketch(simd, span, kRank)));
    basis = orthonormal(simd, scaled(bending.times(scaled(basis))));
  }
  singular_ = basis.count() == 0;
  if (singular_) return;
  rescale(basis);
  const Spectrum eigen = spectrum_of(bending.between(basis).view());
  const Row values = eigen.values;
  singular_ = !(values.maxCoeff() < 1 - kSingular);
  vectors_ = product(simd, plain(Curves(eigen.vectors.transpose())), basis);

  // The eigenvalues left out share what remains of the trace. Curves from the
  // data lie mostly along the larger ones, so their mean would be too small.
  const Index others = std::min(points, bending.rank) - values.size();
  const double remainder = bent.dot(scale_.cwiseAbs2()) - values.sum();
  if (others > 0 && remainder > 0) {
    rest_ = 1 / (1 - std::max(remainder / static_cast<double>(others),
                              std::min(values.minCoeff(), remainder) / 2));
  }
  gains_ = (1 - values.array()).inverse() - rest_;
}

void InverseHessian::apply(Curves& curves) const {
  Curves along = inner_products(simd_, curves, vectors_);
  along.view().array().rowwise() *= gains_.array();
  const Row diagonal = rest_ * scale_.cwiseAbs2();
  curves.view().array().rowwise() *= diagonal.array();
  add_product(simd_, plain(along), vectors_, curves);
}

InverseHessian inverse_hessian(const Simd& simd, const Row& diagonal,
                               const Curves& gradients, const Vector& bends,
                               Threads& threads) {
  Row bent = Row::Zero(diagonal.size());
  for (Index i = 0; i < gradients.count(); ++i)
    bent += bends[i] * gradients.view().row(i).cwiseAbs2();
  // The curves' inner products with the gradients, times a factor for each row.
  const auto along = [&](const Curves& curves, const Vector& factors) {
    threads.check();
    Curves products = inner_products(simd, gradients, curves);
    products.view().array().colwise() *= factors.array();
    return products;
  };
  const InverseHessian::Bending bending{
      [&](const Curves& curves) {
        return product(simd, transposed(along(curves, bends)), gradients);
      },
      [&](const Curves& curves) {
        const Curves half = along(curves, bends.cwiseSqrt());
        return product(simd, transposed(half), half);
      },
      gradients.count()};
  return {simd, diagonal, bending, gradients, bent};
}

}  // namespace condmedian
