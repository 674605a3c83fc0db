// Variational factor analysis (Bishop, 1999). Each factor's loadings share a
// prior whose size is learned, so a factor that the data do not need fades, and
// a point that few rows observe gets small loadings.
//
// The first factor is held at 1 meanwhile, so its loadings are the residuals'
// mean. A fit that dropouts have biased would otherwise flatten the others.
#include "core/estimate/factors.h"

#include <algorithm>
#include <cmath>

#include "core/base/cholesky.h"
#include "core/base/product.h"
#include "core/base/quantile.h"
#include "core/base/spectrum.h"

namespace condmedian {
namespace {

// For each point, the median size of the residuals that are not zero. Where
// those are few, it leans toward that of all the points.
Row point_sizes(const Curves& residuals, const Vector& weights) {
  constexpr double kLeast = 1e-4;  // of that, if a point hardly varies
  const Matrix by_point = residuals.view().transpose().cwiseAbs();
  Vector medians(by_point.rows());
  Vector counts = medians;
  for (Index j = 0; j < medians.size(); ++j) {
    const auto sizes = by_point.row(j).transpose().array();
    counts[j] = static_cast<double>((sizes >= 0).count());
    medians[j] =
        weighted_quantile((sizes > 0).select(sizes, kMissing), weights, 0.5)
            .value;
  }
  const double overall =
      std::fmax(weighted_quantile(medians, counts, 0.5).value, 1e-100);
  return Row::NullaryExpr(medians.size(), [&](Index j) {
    return overall * std::pow(std::fmax(medians[j] / overall, kLeast),
                              counts[j] / (counts[j] + 1));
  });
}

// The model, in units of each point's size.
struct Loadings {
  Scatter scatter(const Simd& simd, const Row& sizes) const {
    const Vector roots = noise.cwiseSqrt();
    return {simd, sizes.cwiseProduct(roots.transpose()),
            roots.cwiseInverse().asDiagonal() * means,
            noise.cwiseInverse().asDiagonal() * variances};
  }
  Loadings without_mean() const {
    Loadings rest = *this;
    rest.means.col(0).setZero();
    rest.variances.col(0).setZero();
    return rest;
  }
  Vector totals() const { return noise + means.rowwise().squaredNorm(); }
  // The variance of each factor's prior.
  Row priors() const {
    return (means.cwiseAbs2() + variances).colwise().mean().cwiseMax(1e-12);
  }

  Matrix means;
  Matrix variances;
  Vector noise;  // a variance
};

Loadings loadings_of(const Scatter& scatter, const Row& sizes) {
  const Vector roots = scatter.noise.cwiseQuotient(sizes).transpose();
  return {roots.asDiagonal() * scatter.loadings.view(),
          roots.cwiseAbs2().asDiagonal() * scatter.doubts.view(),
          roots.cwiseAbs2()};
}

// Cosines: curves are mostly smooth, and the first rounds find any other shape.
Loadings first_loadings(Index points, Index rank) {
  constexpr double kPi = 3.141592653589793;
  Loadings model{Matrix::Zero(points, rank), Matrix::Zero(points, rank),
                 Vector::Constant(points, 0.5)};
  model.variances.col(0).setOnes();
  model.means.rightCols(rank - 1) =
      Matrix::NullaryExpr(points, rank - 1, [&](Index j, Index f) {
        const auto turns = static_cast<double>(f);
        return std::cos(kPi * turns * (static_cast<double>(j) + kGolden) /
                        static_cast<double>(points)) /
               std::sqrt(1 + turns);
      });
  return model;
}

// What the rows expect of their factors z, each times its weight and its
// precision t.
struct Expectations {
  // The `values` are the residuals with zeros at their gaps. The scatter is
  // that about their `mean`.
  Expectations(const Scatter& scatter, const Row& mean, const Curves& residuals,
               const Curves& values, const Vector& weights, Threads& threads);

  Curves moments;  // the sum of t z z', as one row
  Curves lacked;   // the same for each point, of the rows that lack it
  Curves cross;    // the sum of t z times the values, a row for each factor
  Row squares;     // that of t times the squared values
  Row counts;      // the weight that observes each point
  double precision = 0;  // the mean of t
};

Expectations::Expectations(const Scatter& scatter, const Row& mean,
                           const Curves& residuals, const Curves& values,
                           const Vector& weights, Threads& threads)
    : moments(1, scatter.rank() * scatter.loadings.stride()),
      lacked(scatter.points(), moments.points()),
      squares(Row::Zero(scatter.points())),
      counts(Row::Constant(scatter.points(), weights.sum())) {
  // Calm rows, such as idle days, would otherwise draw the scatter onto them.
  constexpr double kMostPrecision = 3;
  const Simd& simd = *scatter.simd;
  Conditional row(scatter);
  Curves pulls(values.count(), scatter.rank());
  Curves centred(1, scatter.points());
  Curves factors;
  Curves own;
  for (Index i = 0; i < values.count(); ++i) {
    threads.check();
    centred.view() = residuals.view().row(i) - mean;
    row.look(centred[0]);
    const double weight = weights[i];
    const double t = std::min(1 / row.squared_scale(), kMostPrecision);
    factors = row.mean();
    factors[0][0] = 1;
    own = row.covariance();
    own[0][0] = 0;
    for (Index f = 0; f < own.count(); ++f)
      simd.add(own[f], factors[0], t * factors[0][f], own.stride());
    simd.add(moments[0], own[0], weight, moments.stride());
    for (Index k = 0; k < row.gap_count(); ++k) {
      simd.add(lacked[row.gap(k)], own[0], weight, lacked.stride());
      counts[row.gap(k)] -= weight;
    }
    simd.add(pulls[i], factors[0], weight * t, pulls.stride());
    squares += weight * t * values.view().row(i).cwiseAbs2();
    precision += weight * t / weights.sum();
  }
  cross = product(simd, transposed(pulls), values);
}

// The moments of the factors, less some `lacked` ones.
Curves moments_of(const Expectations& sums, const double* lacked) {
  Curves moments(sums.cross.count(), sums.cross.count());
  for (Index k = 0; k < sums.moments.points(); ++k)
    moments[0][k] = sums.moments[0][k] - (lacked ? lacked[k] : 0);
  return moments;
}

// Regresses each point on the factors.
void regress(const Simd& simd, const Expectations& sums, Loadings& model) {
  constexpr double kLeastNoise = 1e-5;
  const Row priors = model.priors();
  Vector left(model.noise.size());
  Curves cross(1, priors.size());
  for (Index j = 0; j < left.size(); ++j) {
    const Row ridges = model.noise[j] * priors.cwiseInverse();
    Curves inverse = moments_of(sums, sums.lacked[j]);
    inverse.view().diagonal() += ridges;
    simd.invert(inverse[0], inverse.count(), inverse.stride());
    cross.view() = sums.cross.view().col(j).transpose();
    model.means.row(j) = product(simd, plain(cross), inverse).view();
    model.variances.row(j) = model.noise[j] * inverse.view().diagonal();
    const auto means = model.means.row(j);
    left[j] = sums.squares[j] - means.dot(cross.view().row(0)) -
              ridges.dot(means.cwiseAbs2() + model.variances.row(j)) +
              model.noise[j] * static_cast<double>(priors.size());
  }
  // One more row, whose noise is like that at the other points.
  model.noise = ((left.array() + left.sum() / sums.counts.sum()) /
                 (sums.counts.transpose().array() + 1) / sums.precision)
                    .max(kLeastNoise);
}

// Makes the factors standard again, and their loadings orthogonal. That spares
// hundreds of rounds (Luttinen and Ilin, 2010).
void rotate(const Simd& simd, const Expectations& sums, double weight,
            Loadings& model) {
  const auto times = [&](const Matrix& a, const Matrix& b) {
    return Matrix(product(simd, plain(Curves(a)), Curves(b)).view());
  };
  const Matrix moments =
      moments_of(sums, nullptr).view() / (weight * sums.precision);
  const Matrix root = times(moments, small_root(moments).view().transpose());
  Matrix squares = times(model.means.transpose(), model.means);
  squares.diagonal() += model.variances.colwise().sum();
  // The root is triangular, so the first factor stays constant.
  const Matrix rest = root.rightCols(root.cols() - 1);
  Matrix turn = root;
  turn.rightCols(rest.cols()) = times(
      rest, spectrum_of(times(rest.transpose(), times(squares, rest))).vectors);
  model.means = times(model.means, turn);
  model.variances = times(model.variances, turn.cwiseAbs2());
}

double change(const Vector& before, const Vector& after) {
  return (after.array() / before.array()).log().abs().mean();
}

}  // namespace

std::pair<Curves, Curves> ScaledResiduals::of(const ResidualTile& tile) const {
  Curves values(tile.readings.view() - tile.fitted.view());
  if (!scales) return {std::move(values), Curves()};
  Curves own = scales->of_rows(*residuals.space.simd, tile.rows);
  values.view().array() /= own.view().array();
  return {std::move(values), std::move(own)};
}

Scatter fit_scatter(const ScaledResiduals& scaled, Index rank,
                    Threads& threads) {
  constexpr int kMostRounds = 200;
  // Mean changes in a logarithm. Gaps can make the loadings creep.
  constexpr double kSettledNoise = 0.01;
  constexpr double kSettledVariance = 1e-3;
  const Space& space = scaled.residuals.space;
  const Simd& simd = *space.simd;
  const Data& data = scaled.residuals.data;
  Curves residuals =
      scaled.of(scaled.residuals.tile_of(row_range(0, data.size))).first;

  // A row on its fitted curve says nothing of how points move together.
  Vector weights = Vector::NullaryExpr(data.size, [&](Index i) {
    const bool moves = (residuals.view().row(i).array().abs() > 0).any();
    return moves ? (data.weights ? data.weights[i] : 1) : 0;
  });
  const Row sizes = point_sizes(residuals, weights);
  Loadings model =
      space.scatter
          ? loadings_of(*space.scatter, sizes)
          : first_loadings(space.points(), std::min(rank, space.points() + 1));
  if (weights.sum() == 0) return model.scatter(simd, sizes);
  weights /= weights.maxCoeff();
  weights *= weights.sum() / weights.squaredNorm();

  // Far beyond any reading that the scatter should notice.
  constexpr double kFarthest = 1e30;
  Curves values = residuals;
  values.view().array().rowwise() /= sizes.array();
  values.clamp(kFarthest);
  residuals = values;
  values.view() = values.view().array().isNaN().select(0, values.view());
  for (int round = 0; round < kMostRounds; ++round) {
    const Expectations sums(
        model.without_mean().scatter(simd, Row::Ones(space.points())),
        model.means.col(0).transpose(), residuals, values, weights, threads);
    const Loadings before = model;
    regress(simd, sums, model);
    rotate(simd, sums, weights.sum(), model);
    if (change(before.noise, model.noise) < kSettledNoise &&
        change(before.totals(), model.totals()) < kSettledVariance)
      break;
  }
  return model.scatter(simd, sizes);
}

Curves Completed::of_rows(const Simd& /*simd*/,
                          const std::vector<Index>& rows) const {
  const Space& space = scaled_.residuals.space;
  ResidualTile tile = scaled_.residuals.tile_of(rows);
  auto [values, scales] = scaled_.of(tile);
  Conditional row(*space.scatter);
  for (Index k = 0; k < values.count(); ++k) {
    double* own = values[k];
    row.look(own);
    if (row.gap_count() == 0) continue;
    if (kind_ >= Kind::kGuess) row.tame(own);
    if (kind_ == Kind::kDrawn) {
      row.draw(rows[k], own);
    } else if (kind_ == Kind::kDeviation) {
      row.deviations(own);
    } else {
      row.fill(own);
    }
    for (const Index j : row.gaps()) {
      if (!std::isnan(tile.readings[k][j])) continue;
      tile.readings[k][j] =
          (kind_ == Kind::kDeviation ? 0 : tile.fitted[k][j]) +
          (scales.count() > 0 ? scales[k][j] : 1) * own[j];
    }
  }
  tile.readings.view().array().rowwise() /= space.scale.array();
  return std::move(tile.readings);
}

}  // namespace condmedian
