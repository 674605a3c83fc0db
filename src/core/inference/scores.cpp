// Corrects score sums for leverage, and works out how they vary.
#include "core/inference/scores.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/base/spectrum.h"

namespace condmedian {
namespace {

// (I - leverage)^(-1/2) * intercept, as far as the group's own rows see it.
void enlarge(const Matrix& leverage, Index rows, const Vector& intercept,
             Vector& out) {
  // Bounds the correction of a group that the fit passes through, at 5.
  constexpr double kLeastRest = 1.0 / 25;
  const auto factor = [&](double value) {
    return 1 / std::sqrt(std::max(1 - value, kLeastRest));
  };
  if (rows == 1) {
    out = factor(leverage.trace()) * intercept;
    return;
  }
  const Spectrum spectrum = spectrum_of(leverage);
  const Vector along = spectrum.vectors.transpose().lazyProduct(intercept);
  out = spectrum.vectors.lazyProduct(
      along.cwiseProduct(spectrum.values.unaryExpr(factor)));
}

// If errors had unit variance, group g's sum would be its own errors' part less
// pull[g] times the error of the coefficients. These are their moments, for one
// correlation within groups; they are linear in it.
struct Moments {
  Moments(Index groups, Index features)
      : own(Vector::Zero(groups)),
        cross(Matrix::Zero(groups, features)),
        fit(Matrix::Zero(features, features)) {}

  // Counts an independent error with these weights in the sum and in the fit.
  void add(Index group, double in_sum, const Row& in_fit) {
    own[group] += in_sum * in_sum;
    cross.row(group) += in_sum * in_fit;
    fit += in_fit.transpose().lazyProduct(in_fit);
  }

  void mix(const Moments& other, double share) {
    own += share * (other.own - own);
    cross += share * (other.cross - cross);
    fit += share * (other.fit - fit);
  }

  // The sums' covariance is diag(own) + pull * half' + half * pull'.
  Matrix half(const Matrix& pull) const {
    return 0.5 * pull.lazyProduct(fit) - cross;
  }

  Vector variances(const Matrix& pull) const {
    return own + 2 * pull.cwiseProduct(half(pull)).rowwise().sum();
  }

  // Satterthwaite's: the covariance's squared trace over its square's trace.
  double df(const Matrix& pull) const {
    const Matrix other = half(pull);
    const Matrix mixed = pull.transpose().lazyProduct(other);
    const Vector diagonal = variances(pull);
    const double squares =
        own.dot(2 * diagonal - own) +
        2 * mixed.cwiseProduct(mixed.transpose()).sum() +
        2 * pull.transpose()
                .lazyProduct(pull)
                .cwiseProduct(other.transpose().lazyProduct(other))
                .sum();
    return diagonal.sum() * diagonal.sum() / squares;
  }

  Vector own;    // variance of each group's own part
  Matrix cross;  // its covariance with the coefficients
  Matrix fit;    // covariance of the coefficients
};

}  // namespace

double tail_correction(const Vector& variances) {
  constexpr double kSquare = 7;
  constexpr int kHalvings = 20;
  const Eigen::ArrayXd shares =
      variances.cwiseMax(0) / variances.cwiseMax(0).sum();
  const double wanted = (kSquare * shares).log1p().sum();
  const double satterthwaite = 1 / shares.square().sum();
  double low = satterthwaite;
  auto high = static_cast<double>(shares.size());
  for (int k = 0; k < kHalvings; ++k) {
    const double df = std::sqrt(low * high);
    (df * std::log1p(kSquare / df) < wanted ? low : high) = df;
  }
  return low / satterthwaite;
}

Scores group_scores(const Simd& simd, const Design& design, Curves& gradients,
                    const Groups& groups) {
  const Index features = design.features.cols();
  const bool in_place = groups.alone();
  Scores scores{groups.keys(),
                in_place ? std::exchange(gradients, Curves())
                         : Curves(groups.count(), gradients.points()),
                0};
  const Curves& terms = in_place ? scores.sums : gradients;
  Moments apart(groups.count(), features);
  Moments together = apart;
  Matrix pull = Matrix::Zero(groups.count(), features);
  Matrix leverage;
  Vector intercept;
  Row in_fit;
  Row total_in_fit;
  double squares = 0;  // of the rows' terms
  double squared_sums = 0;
  for (Index g = 0; g < groups.count(); ++g) {
    design.leverage(groups.begin(g), groups.end(g), leverage);
    enlarge(leverage, groups.end(g) - groups.begin(g), design.intercept,
            intercept);
    total_in_fit.setZero(features);
    for (const Index* i = groups.begin(g); i != groups.end(g); ++i) {
      in_fit = design.weights[*i] * design.features.row(*i);
      const double in_sum = in_fit.dot(intercept);
      squares += in_sum * in_sum * terms.view().row(*i).squaredNorm();
      if (in_place) {
        scores.sums.view().row(g) *= in_sum;
      } else {
        simd.add(scores.sums[g], terms[*i], in_sum, terms.stride());
      }
      pull.row(g) += in_sum * design.features.row(*i);
      apart.add(g, in_sum, in_fit);
      total_in_fit += in_fit;
    }
    squared_sums += scores.sums.view().row(g).squaredNorm();
    together.add(g, total_in_fit.dot(intercept), total_in_fit);
  }

  // The correlation under which the sums would be as large as they are.
  const double found = squared_sums / squares * apart.own.sum();
  const double least = apart.variances(pull).sum();
  const double most = together.variances(pull).sum();
  if (most > least && found > least)
    apart.mix(together, std::min((found - least) / (most - least), 1.0));

  const double wanted =
      design.intercept.dot(apart.fit.lazyProduct(design.intercept));
  scores.sums.view() *= std::sqrt(wanted / apart.variances(pull).sum());
  scores.df = apart.df(pull) * tail_correction(apart.variances(pull));
  return scores;
}

}  // namespace condmedian
