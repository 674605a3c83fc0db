// Alternates Weiszfeld's step with one for the penalties.
#include "core/spline/penalties.h"

#include <algorithm>
#include <cmath>
#include <utility>
#include <vector>

namespace condmedian {
namespace {

constexpr double kFaded = 0.02;    // degrees of freedom
constexpr double kSettled = 0.03;  // relative change in a round

// One far row in a sparse place would loosen the penalties until the fit
// reached it. So what such rows add, each alone, is taken from the squares of
// the coefficients. Many that agree add far more, and still count.
struct FarRows {
  FarRows(const SplineRows& rows, const Vector& distances, double typical) {
    constexpr Index kEnough = 120;
    const Vector shares = distances.unaryExpr(
        [&](double distance) { return far_share(distance, typical); });
    const std::vector<Index> all = nonzero(rows.order(), shares);
    some = evenly(all, kEnough);
    std::sort(some.begin(), some.end());
    squares = picked(rows.data().weights, some).array().square() *
              picked(shares.data(), some).array() * size_of(all) /
              size_of(some);
  }

  std::vector<Index> some;  // a sample of them
  Vector squares;           // of the pulls that each stands for
};

// The variance of a row's pull over its weight in Weiszfeld's step, with that
// caution. Absorbed terms have so many coefficients that a small bias would
// hide or feign them, so it is then measured, with just enough caution for a
// void one to fade.
double dispersion(const SplineRows& rows, const Spline& spline,
                  const Loss& loss) {
  constexpr double kLeastCaution = 1.1;
  const Absorbed& absorbed = spline.absorbed;
  if (absorbed.empty()) return loss.dispersion(spline.typical);
  double squares = 0;
  for (const Index i : rows.order()) {
    const double pull = absorbed.weights[i] * absorbed.distances[i];
    if (pull > 0) squares += pull * pull / rows.data().weights[i];
  }
  return kLeastCaution * squares / absorbed.weights.sum();
}

// The factor by which a fit with so many degrees of freedom understates that.
double optimism(double rows, double df) {
  constexpr double kFewestRows = 0.01;  // left over: fewer raise every penalty
  return rows / std::max(rows - kCaution * df, kFewestRows);
}

// Leaves out the terms that are not at these positions. Returns the positions
// of the features that stay.
std::vector<Index> keep_terms(const std::vector<Index>& kept, Spline& spline) {
  std::vector<Index> features = spline.basis.numbers(kept);
  for (Index k = 0; k < size_of(kept); ++k)
    spline.terms[k] = spline.terms[kept[k]];
  spline.terms.resize(kept.size());
  spline.basis = spline.basis.only(kept);
  spline.penalties = picked(spline.penalties.data(), kept);
  spline.df = picked(spline.df.data(), kept);
  spline.coefficients = picked(spline.coefficients, features);
  spline.gram.keep(features);
  return features;
}

// The plain iteration crawls, above all where a term fades. So a step on the
// logarithm of a penalty is doubled each time that it keeps its direction.
class Stride {
 public:
  double factor(double wanted, double most_gain = 8) {
    constexpr double kLongest = 2;
    const double step = std::log(wanted);
    gain_ = step * last_ > 0 ? std::min(2 * gain_, most_gain)
                             : std::max(gain_ / 4, 1.0);
    last_ = step;
    return std::exp(std::clamp(gain_ * step, -kLongest, kLongest));
  }

 private:
  double last_ = 0;
  double gain_ = 1;
};

// Whether a term with so many degrees of freedom has faded, if its penalty
// wants to change by this factor.
bool has_faded(double df, double wanted) {
  return !(df > 0) || (df < kFaded && !(wanted < 1));
}

// The greatest relative change between two rounds' degrees of freedom.
double change_of(const Row& df, const Row& before) {
  if (df.size() == 0) return 0;
  return ((df - before).array().abs() / (1 + df.array())).maxCoeff();
}

// One step for each common term, from the `squares` of each feature's
// coefficients. Returns the positions of the features that stay.
std::vector<Index> update_common(const Row& squares, double noise,
                                 Stride* strides, Spline& spline) {
  const Row sizes = spline.basis.by_term(squares).cwiseMax(0);
  std::vector<Index> kept{0};
  for (Index t = 1; t < sizes.size(); ++t) {
    const double wanted = noise * spline.df[t] / sizes[t] / spline.penalties[t];
    if (has_faded(spline.df[t], wanted)) continue;
    spline.penalties[t] *= strides[spline.terms[t]].factor(wanted);
    kept.push_back(t);
  }
  return keep_terms(kept, spline);
}

// The same iteration for the absorbed terms, whose degrees of freedom are
// judged by the cluster. A faded one keeps its last penalty.
void update_absorbed(const Absorbed::Probe& probe, double row_weight,
                     Stride* strides, Absorbed& absorbed) {
  Row& penalties = absorbed.penalties;
  const Row paid = penalties.cwiseProduct(probe.squares) / probe.dispersion;
  const auto count = static_cast<double>(absorbed.count());
  // Fisher's scoring would take about size / df plain steps at once.
  const auto factor = [&](Index j, double df, double wanted, double size) {
    if (has_faded(df / count, wanted)) return 1.0;
    return strides[j].factor(wanted, std::max(size * count / df, 2.0));
  };
  const Index own = penalties.size() - 2;
  for (Index j = 0; j < own; ++j) {
    const auto size = static_cast<double>(absorbed.own().terms()[j].size());
    penalties[j] *= factor(j, probe.df[j], probe.df[j] / paid[j], size);
  }
  const double df = probe.df.tail(2).sum();
  if (!(df > 0)) return;

  // A drift has a size and a memory, whose square is the ratio of its
  // penalties. The memory is at least one step, or the drift would be the rows'
  // own noise, and too short to take the place of a trend or a cluster's curve.
  // But a step costs at least as much as a residual of its size, since a drift
  // that followed single rows would undo the median.
  constexpr double kMostRatio = 0.3;  // times the number of steps
  double& level = penalties[own];
  double& step = penalties[own + 1];
  const double wanted =
      probe.df[own + 1] / paid[own + 1] * paid[own] / probe.df[own];
  const double before = step / level;
  level *= factor(own, df, df / paid.tail(2).sum(), absorbed.times());
  const double ratio = std::clamp(
      before * (wanted > 0 ? strides[own + 1].factor(wanted) : 1), 1.0,
      std::max({kMostRatio * absorbed.times(), row_weight / level, 1.0}));
  level *= std::pow(before / ratio, probe.df[own + 1] / df);
  step = std::max(level * ratio, row_weight);
  level = step / ratio;
}

}  // namespace

void offer(const Basis& offered, Spline& spline) {
  constexpr double kFirstRows = 3;  // that a penalty weighs as
  // A drift starts stiffer, so that covariates have first claim on an effect.
  constexpr double kLater = 20;
  const Index count = size_of(offered.terms());
  spline.coefficients = spline.among(offered);
  spline.basis = offered;
  spline.terms = row_range(0, count);
  spline.df.setZero(count);
  spline.penalties.setConstant(count, kFirstRows / spline.typical);
  spline.penalties[0] = 0;
  if (spline.absorbed.empty()) return;
  spline.absorbed.penalties.fill(kFirstRows / spline.typical);
  spline.absorbed.penalties.tail(2) *= kLater;
}

void choose_penalties(const SplineRows& rows, const Loss& loss,
                      const Vector& scale_weights, double share, Index rounds,
                      Spline& spline) {
  // With less, one step can be twice too long where all rows observe a point.
  constexpr double kLeastShare = 0.7;
  const Index count = spline.terms.back() + 1;
  const Index parts = spline.absorbed.penalties.size();
  // Rounding, which a Schur complement magnifies.
  const double least = (parts > 0 ? 1e-6 : 1e-10) * spline.typical;
  settle(spline, loss.rounding);
  std::vector<Stride> strides(count + parts);
  Row each_before = Row::Zero(parts);

  while (true) {
    SplineStep found =
        step_from(rows, spline, loss.rounding * spline.typical, share);
    if (share > kLeastShare) {
      spline.coefficients.view() += found.step;
    } else {
      const Index taken = spline.rounds;
      minimize(rows, {loss.rounding, false}, {1e-5 * share, 30}, spline);
      spline.rounds = taken;
    }
    const Row& df = found.penalized.df;
    Inverse& inverse = found.penalized.inverse;
    double change = change_of(df, std::exchange(spline.df, df));
    // The first distances are from the flat start, and say nothing of the
    // noise.
    if (++spline.rounds == 1) {
      settle(spline, loss.rounding);
      continue;
    }
    const Vector& distances = found.equations.distances;
    const double before = spline.typical;
    spline.typical =
        std::fmax(typical_distance(distances, scale_weights,
                                   df.sum() / (share * rows.weight())),
                  least);
    const FarRows far(rows, distances, spline.typical);
    Absorbed::Probe probe{
        spline.basis,
        inverse,
        dispersion(rows, spline, loss),
        far.some,
        spline.basis.all_features(*rows.space().simd, far.some),
        Row::Zero(parts),
        Row::Zero(parts)};
    settle(spline, loss.rounding, &probe);
    const Row each = probe.df / spline.absorbed.count();
    change =
        std::max(change, change_of(each, std::exchange(each_before, each)));
    spline.absorbed_df = (each.array() < kFaded).select(0, probe.df);
    const bool settled =
        change < kSettled && std::abs(spline.typical / before - 1) < kSettled;
    if ((settled && spline.rounds > 2) || spline.rounds >= rounds) {
      spline.inverse = std::move(inverse);
      spline.unit_rows = rows.weight() / found.equations.weights.sum() / share;
      return;
    }

    update_common(spline.coefficients.view().rowwise().squaredNorm() -
                      inverse.times(probe.features)
                          .view()
                          .cwiseAbs2()
                          .lazyProduct(far.squares),
                  probe.dispersion * optimism(share * rows.weight(), df.sum()),
                  strides.data(), spline);
    if (parts == 0) continue;
    update_absorbed(probe, 1 / (spline.typical * std::max(loss.rounding, 1.0)),
                    &strides[count], spline.absorbed);
  }
}

void choose_penalties(const Simd& simd, Threads& threads, Quadratic sums,
                      Spline& spline) {
  std::vector<Stride> strides(spline.terms.back() + 1);
  for (Index round = 1;; ++round) {
    const Row before = spline.df;
    sums.solve(simd, threads, spline);
    if ((change_of(spline.df, before) < kSettled && round > 2) ||
        round == kPenaltyRounds)
      return;
    const double noise =
        sums.noise / sums.bend * optimism(sums.weight, spline.df.sum());
    const std::vector<Index> features =
        update_common(spline.coefficients.view().rowwise().squaredNorm(), noise,
                      strides.data(), spline);
    if (size_of(features) < sums.gram.count()) sums = sums.only(simd, features);
  }
}

}  // namespace condmedian
