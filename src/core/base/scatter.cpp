// Conditions on the seen points through the factors, by Woodbury's identity.
#include "core/base/scatter.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/base/cholesky.h"
#include "core/base/product.h"

namespace condmedian {
namespace {

using Line = Eigen::Matrix<double, kLine, 1>;

constexpr double kStudent = 4;  // degrees of freedom

// Steele's SplitMix, through Box and Muller's transform. Unlike the standard
// library's, these are the same everywhere.
class Normals {
 public:
  explicit Normals(std::uint64_t seed) : state_(seed) {}
  double next() {
    constexpr double kTurn = 6.283185307179586;
    const double radius = std::sqrt(-2 * std::log(uniform()));
    return radius * std::cos(kTurn * uniform());
  }

 private:
  double uniform() {
    std::uint64_t bits = state_ += 0x9e3779b97f4a7c15U;
    bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9U;
    bits = (bits ^ bits >> 27) * 0x94d049bb133111ebU;
    return std::ldexp(static_cast<double>((bits ^ bits >> 31) >> 11) + 1, -53);
  }

  std::uint64_t state_;
};

// The inner product of two rows of loadings, padding and all.
double line_dot(const double* a, const double* b, Index stride) {
  double sum = 0;
  for (Index k = 0; k < stride; k += kLine)
    sum += Line::Map(a + k).dot(Line::Map(b + k));
  return sum;
}

}  // namespace

Scatter::Scatter(const Simd& loops, Row noise_sizes,
                 const Matrix& factor_loadings, const Matrix& variances)
    : simd(&loops),
      noise(std::move(noise_sizes)),
      loadings(factor_loadings),
      doubts(variances),
      factors(loadings.stride(), points()),
      inverses(noise.cwiseInverse()),
      precision(product(loops, transposed(loadings), loadings)) {
  factors.view().topRows(rank()) = factor_loadings.transpose();
  precision.view().diagonal().array() +=
      1 + variances.colwise().sum().transpose().array();
}

Conditional::Conditional(const Scatter& scatter)
    : scatter_(&scatter),
      gaps_(scatter.points()),
      unseen_(Curves::to_be_filled(scatter.points(), scatter.rank())),
      scratch_(Curves::to_be_filled(scatter.points(), scatter.rank())),
      leverages_(scatter.points()),
      products_(1, scatter.rank()),
      mean_(1, scatter.rank()),
      covariance_(scatter.rank(), scatter.rank()) {}

const Vector& Conditional::leverages(const Curves& loadings, Index count) {
  const Index stride = loadings.stride();
  std::fill_n(scratch_[0], count * stride, 0.0);
  add_product(*scatter_->simd,
              {loadings[0], count, loadings.points(), stride, 1}, covariance_,
              scratch_);
  for (Index k = 0; k < count; ++k)
    leverages_[k] = line_dot(loadings[k], scratch_[k], stride);
  return leverages_;
}

void Conditional::look(const double* residual) {
  const Scatter& scatter = *scatter_;
  gap_count_ = scatter.simd->find_gaps(residual, gaps_.data(),
                                       scatter.inverses.stride());
  const Index stride = unseen_.stride();
  products_.view().setZero();
  for (Index line = 0; line < stride; line += kLine) {
    Line doubt = Line::Zero();
    for (Index k = 0; k < gap_count_; ++k) {
      const Line loadings = Line::Map(scatter.loadings[gaps_[k]] + line);
      Line::Map(unseen_[k] + line) = loadings;
      Line::Map(scratch_[k] + line) = -loadings;
      doubt += Line::Map(scatter.doubts[gaps_[k]] + line);
    }
    Line::Map(products_[0] + line) = doubt;
  }
  covariance_ = scatter.precision;
  for (Index f = 0; f < scatter.rank(); ++f)
    covariance_[f][f] -= products_[0][f];
  add_product(*scatter.simd,
              {unseen_[0], scatter.rank(), gap_count_, 1, stride}, scratch_,
              covariance_);
  scatter.simd->invert(covariance_[0], scatter.rank(), stride);
  update(residual);
}

void Conditional::update(const double* residual) {
  const Scatter& scatter = *scatter_;
  const double squares = scatter.simd->project(
      residual, scatter.inverses[0], scatter.factors[0],
      scatter.factors.count(), products_[0], scatter.factors.stride());
  std::fill_n(mean_[0], mean_.stride(), 0.0);
  add_product(*scatter.simd, plain(products_), covariance_, mean_);
  distance_ =
      std::max(squares - line_dot(mean_[0], products_[0], mean_.stride()), 0.0);
}

// Each reading is compared with what the others predict, at their scale. The
// worst is moved toward that, and the further the wilder it is.
void Conditional::tame(double* residual) {
  constexpr double kWild = 16;       // a squared t statistic
  constexpr double kFarthest = 1e7;  // its square must not drown the others'
  constexpr int kMostMoves = 12;
  const Scatter& scatter = *scatter_;
  leverages(scatter.loadings, scatter.points());
  const auto value = [&](Index j) { return residual[j] / scatter.noise[j]; };
  for (Index j = 0; j < scatter.points(); ++j) {
    const double most = kFarthest * scatter.noise[j];
    residual[j] = std::clamp(residual[j], -most, most);
  }
  update(residual);
  for (int move = 0; move < kMostMoves; ++move) {
    Index worst = 0;
    double most = 0;
    double error = 0;
    for (Index j = 0; j < scatter.points(); ++j) {
      const double own =
          value(j) - line_dot(scatter.loadings[j], mean_[0], mean_.stride());
      const double held_out = own / (1 - leverages_[j]);
      if (!(own * held_out > most)) continue;
      worst = j;
      most = own * held_out;
      error = held_out;
    }
    const double allowed = kWild *
                           (kStudent + std::max(distance_ - most, 0.0)) /
                           (kStudent + static_cast<double>(seen() - 1));
    if (most <= allowed) return;
    residual[worst] =
        scatter.noise[worst] * (value(worst) - error * (1 - allowed / most));
    update(residual);
  }
}

double Conditional::posterior() const {
  return (kStudent + distance_) / (kStudent + static_cast<double>(seen()));
}

// A row with many points may be any amount calmer than the others, as a dry day
// is, or a small meter among large ones.
double Conditional::squared_scale() const {
  constexpr double kSlack = 8;
  const auto count = static_cast<double>(seen());
  if (count < 2) return posterior();
  return std::min(posterior(), distance_ / count * (1 + kSlack / (count - 1)));
}

double Conditional::own_share() const {
  return distance_ / (kStudent + distance_);
}

void Conditional::fill(double* out) const {
  for (Index k = 0; k < gap_count_; ++k) {
    out[gaps_[k]] = scatter_->noise[gaps_[k]] *
                    line_dot(unseen_[k], mean_[0], mean_.stride());
  }
}

double Conditional::unknown() {
  leverages(unseen_, gap_count_);
  double total = 0;
  for (Index k = 0; k < gap_count_; ++k)
    total += std::pow(scatter_->noise[gaps_[k]], 2) * (1 + leverages_[k]);
  return std::sqrt(total) * std::sqrt(squared_scale());
}

void Conditional::deviations(double* out) {
  leverages(unseen_, gap_count_);
  const double square = posterior();
  for (Index k = 0; k < gap_count_; ++k) {
    out[gaps_[k]] =
        scatter_->noise[gaps_[k]] * std::sqrt(square * (1 + leverages_[k]));
  }
}

void Conditional::draw(std::uint64_t seed, double* out) const {
  Normals normals(seed);
  const double scale = std::sqrt(squared_scale());
  // G (G^-1)^(1/2) is a root of the covariance G.
  Curves shocks(1, scatter_->rank());
  for (Index f = 0; f < shocks.points(); ++f)
    shocks[0][f] = scale * normals.next();
  const Simd& simd = *scatter_->simd;
  Curves factors = mean_;
  add_product(
      simd, plain(product(simd, plain(shocks), small_root(covariance_.view()))),
      covariance_, factors);
  for (Index k = 0; k < gap_count_; ++k) {
    out[gaps_[k]] = scatter_->noise[gaps_[k]] *
                    (line_dot(unseen_[k], factors[0], factors.stride()) +
                     scale * normals.next());
  }
}

}  // namespace condmedian
