// Sums a quadratic from the rows, and takes Newton's step on it.
#include "core/spline/quadratic.h"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <memory>
#include <utility>

#include "core/base/product.h"
#include "core/estimate/distances.h"
#include "core/estimate/sketch.h"

namespace condmedian {
namespace {

// A sample of the rows gives the axes' shapes, and all the rows their lengths.
// `weights` are those in the Gram matrix, and `off` the same but for zeros
// where the loss is rounded.
Curves flats_of(const SplineRows& rows, const Spline& spline,
                const Vector& weights, const Vector& off) {
  constexpr Index kFewestRows = 1000;
  constexpr Index kValues = 1 << 18;
  constexpr double kFlattest = 0.9;
  const Space& space = rows.space();
  const std::vector<Index> some =
      evenly(nonzero(row_range(0, off.size()), off),
             std::max(kValues / space.points(), kFewestRows));
  Row shares = picked(off.data(), some);
  shares *= off.sum() / weights.sum() / shares.sum();

  Curves directions =
      directions_of({rows.data(), space,
                     std::make_shared<SplineCurves>(
                         spline.basis, std::vector{spline.coefficients})},
                    some, rows.threads());
  directions.view().array().colwise() *= shares.transpose().array().sqrt();
  Curves flats = principal_axes(*space.simd, directions, kLine);
  flats.view().array().colwise() *=
      (kFlattest / flats.view().rowwise().squaredNorm().array()).min(1).sqrt();
  return flats;
}

}  // namespace

Curves Quadratic::bent(const Simd& simd, Curves curves) const {
  curves.view() -=
      product(simd, plain(inner_products(simd, curves, flats)), flats).view();
  return curves;
}

void Quadratic::move_to(const Simd& simd, Curves coefficients) {
  if (weight > 0) {
    add_product(simd, plain(gram),
                bent(simd, Curves(origin.view() - coefficients.view())), pull);
  }
  origin = std::move(coefficients);
}

void Quadratic::add(const Quadratic& other) {
  if (weight == 0) {
    *this = other;
    return;
  }
  if (other.weight == 0) return;
  gram.view() += other.gram.view();
  pull.view() += other.pull.view();
  weight += other.weight;
  bend += other.bend;
  noise += other.noise;
}

Quadratic Quadratic::only(const Simd& simd,
                          const std::vector<Index>& features) const {
  if (size_of(features) == gram.count()) return *this;
  const std::vector<Index> all = row_range(0, gram.count());
  std::vector<Index> others;
  std::set_difference(all.begin(), all.end(), features.begin(), features.end(),
                      std::back_inserter(others));
  Quadratic rest{picked(origin, features),
                 flats,
                 block_of(gram, features, features),
                 picked(pull, features),
                 weight,
                 bend,
                 noise};
  add_product(simd, plain(block_of(gram, features, others)),
              bent(simd, picked(origin, others)), rest.pull);
  return rest;
}

// With K = G + ridges, the step S solves K S = descent + G S F'F. Only its part
// T = S F' along the axes needs an iteration, which is Polyak's heavy ball.
void Quadratic::solve(const Simd& simd, Threads& threads,
                      Spline& spline) const {
  constexpr double kLeft = 3e-3;  // of the step, when that iteration ends
  Penalized found(simd, gram, spline.basis, spline.penalties, threads);
  const Row ridges = spline.basis.by_feature(spline.penalties);
  Curves step = found.inverse.times(
      Curves(pull.view() - ridges.asDiagonal() * origin.view()));
  if (flats.count() > 0) {
    const Row flatness = flats.view().rowwise().squaredNorm();
    const Row roots = (1 - flatness.array()).sqrt();
    const Row paces = (2 / (1 + roots.array())).square();
    const Row rates = (1 - roots.array()) / (1 + roots.array());
    const auto unshrunk = [&](const Matrix& along) {
      const Curves ridged(found.ridges.asDiagonal() * along);
      return Matrix(along - found.inverse.times(ridged).view());
    };
    const Matrix first = inner_products(simd, step, flats).view();
    Matrix along = first;
    Matrix moved = 0 * first;
    for (int round = 1; std::pow(rates.maxCoeff(), round) > kLeft; ++round) {
      moved = moved * rates.cwiseAbs2().asDiagonal() +
              (first + unshrunk(along) * flatness.asDiagonal() - along) *
                  paces.asDiagonal();
      along += moved;
    }
    add_product(simd, plain(Curves(unshrunk(along))), flats, step);
  }
  step.view() += origin.view();
  spline.coefficients = std::move(step);
  spline.df = std::move(found.df);
  // Rows near the kink would make a term seem freer than it is.
  if (const double share = bend / *gram[0]; share < 0.9) {
    spline.df =
        Penalized(simd, gram, spline.basis, spline.penalties / share, threads)
            .df;
  }
  spline.inverse = std::move(found.inverse);
  spline.unit_rows = weight / *gram[0];
}

Quadratic expand(const SplineRows& rows, const Basis& offered, const Loss& loss,
                 const Curves* flats, const Vector* scale_weights,
                 RunningGram& gram, Spline& spline) {
  // The exact loss has a kink, which the Hessian must spread over some rows.
  // Over more, it would be too small where the rows scatter less than most.
  constexpr double kKink = 1.0 / 16;  // typical distances
  Curves origin = spline.among(offered);
  if (!spline.absorbed.empty()) {
    // No flats: between clusters, their penalty gives the curvature.
    Curves upper;
    Equations at = spline.absorbed.equations(offered, origin, &upper);
    const double bend = *upper[0];
    return {std::move(origin),
            Curves(0, at.pull.points()),
            symmetric(std::move(upper)),
            std::move(at.pull),
            rows.weight(),
            bend,
            spline.typical * bend};
  }
  Equations at =
      rows.equations(offered, origin, loss.last_rounding() * spline.typical);
  if (!flats && scale_weights) {
    spline.typical = std::fmax(typical_distance(at.distances, *scale_weights),
                               1e-10 * spline.typical);
  }
  const double kink = (loss.exact ? kKink : loss.rounding) * spline.typical;
  const double rounding = loss.rounding * spline.typical;
  Quadratic sums{std::move(origin), {}, {}, std::move(at.pull)};
  for (const Index i : rows.order()) {
    const double weight = rows.weights()[i];
    const double distance = at.distances[i];
    at.weights[i] = weight / std::max(distance, kink);
    sums.weight += weight;
    sums.bend += weight / std::max(distance, rounding);
    // Near rows pull harder under the exact loss than under the rounded one.
    const bool near = loss.exact && distance > 0 && distance < rounding;
    sums.noise += weight * weight *
                  (near ? kCaution * (1 - std::pow(distance / rounding, 2))
                        : far_share(distance, spline.typical));
  }
  sums.noise += sums.bend * loss.dispersion(spline.typical);
  sums.flats =
      flats ? *flats
            : flats_of(rows, spline, at.weights,
                       (at.distances.array() > kink).select(at.weights, 0));
  sums.gram = symmetric(gram.at(rows, offered, at.weights));
  return sums;
}

}  // namespace condmedian
