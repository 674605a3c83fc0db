// Starts from a flat curve, chooses the penalties, and solves at them.
#include "core/spline/spline.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/base/quantile.h"
#include "core/spline/penalties.h"

namespace condmedian {
namespace {

// The median at each point, of enough rows for a start. NaN if none has it.
Row pointwise_median(const SplineRows& rows) {
  constexpr Index kEnough = 255;
  const Data& data = rows.data();
  const Index size = size_of(rows.order());
  const Index stride = std::max<Index>(size / kEnough, 1);
  Row medians(rows.space().points());
  const auto find = [&](Index j) {
    std::vector<Index> known;
    for (Index first = 0; first < stride && size_of(known) < kEnough; ++first) {
      for (Index k = first; k < size; k += stride) {
        const Index row = rows.order()[k];
        if (!std::isnan(data.columns[j][data.stored_row(row)]))
          known.push_back(row);
      }
    }
    const Vector values = Vector::NullaryExpr(size_of(known), [&](Index k) {
      return data.columns[j][data.stored_row(known[k])];
    });
    medians[j] =
        weighted_quantile(values, picked(data.weights, known), 0.5).value;
  };
  rows.threads().for_each(medians.size(), find, kEnough * medians.size());
  return rows.space().to_working(medians);
}

double risk_of(const SplineRows& rows, const Spline& spline,
               const Equations& at, double rounding, double typical) {
  const Absorbed& absorbed = spline.absorbed;
  const Vector& lengths = absorbed.empty() ? at.distances : absorbed.residuals;
  double risk = spline.basis.by_feature(spline.penalties)
                    .dot(spline.coefficients.view().rowwise().squaredNorm()) /
                2;
  risk += absorbed.penalty;
  for (const Index i : rows.order()) {
    const double distance = std::min(lengths[i], kLongestDistance * typical);
    const double loss = distance < rounding
                            ? (distance * distance / rounding + rounding) / 2
                            : distance;
    risk += rows.data().weights[i] * at.shares[i] * loss;
  }
  return risk;
}

Curves scaled(Curves gram, double share) {
  if (share != 1) gram.view() *= share;
  return gram;
}

// The share of the rows that observe a point, on average over those of the
// `known` points.
double observed_share(const SplineRows& rows, const Equations& at,
                      const Row& known) {
  const Space& space = rows.space();
  if (!space.gaps) return 1;
  const double cells = known.array().isNaN().select(0, space.cells).sum();
  return std::min(
      Vector::Map(rows.data().weights, rows.data().size).dot(at.shares) /
          rows.weight() * space.all_cells / cells,
      1.0);
}

// The first weights do not yet allow for the absorbed terms.
void settle_twice(Spline& spline, const Loss& loss) {
  settle(spline, loss.rounding);
  settle(spline, loss.rounding);
}

}  // namespace

void settle(Spline& spline, double rounding, Absorbed::Probe* probe) {
  if (spline.absorbed.empty()) return;
  spline.absorbed.settle(SplineCurves(spline.basis, {spline.coefficients}),
                         spline.typical, rounding, probe);
}

SplineStep::SplineStep(const SplineRows& rows, const Spline& spline,
                       double rounding, double share)
    : equations(
          spline.absorbed.empty()
              ? rows.equations(spline.basis, spline.coefficients, rounding)
              : spline.absorbed.equations(spline.basis, spline.coefficients)),
      total_bend(spline.absorbed.empty() ? *equations.gram[0]
                                         : spline.absorbed.weights.sum()),
      ridges(spline.basis.by_feature(spline.penalties)),
      descent(equations.pull.view() -
              ridges.asDiagonal() * spline.coefficients.view()),
      inverse(penalized_inverse(*rows.space().simd,
                                scaled(std::move(equations.gram), share),
                                ridges, rows.threads())),
      step(inverse.times(Curves(descent)).view()) {}

// Weiszfeld's step never raises the risk. It is extrapolated, and taken as it
// is when that fails. Absorbed terms and filled gaps move the loss itself, so
// steps are then judged by how much is left to gain.
double minimize(const SplineRows& rows, const Loss& loss, Stopping stopping,
                Spline& spline) {
  constexpr double kExact = 1e-7;  // as in the static solver
  const double relative = loss.exact ? kExact : loss.rounding;
  const double rounding = relative * spline.typical;
  const double enough = stopping.tolerance * spline.typical * rows.weight();
  Anderson anderson;
  Matrix point;
  Matrix step;
  double least = kInfinity;
  double unrounded = kInfinity;
  spline.converged = false;
  for (Index round = 0; round < stopping.evaluations && !spline.converged;
       ++round, ++spline.rounds) {
    settle(spline, relative);
    const SplineStep found(rows, spline, rounding);
    const double gain =
        found.descent.cwiseProduct(found.step).sum() + spline.absorbed.progress;
    const double risk =
        spline.absorbed.empty() && !rows.space().scatter
            ? risk_of(rows, spline, found.equations, rounding, spline.typical)
            : gain;
    if (risk > least && !anderson.empty()) {
      anderson.forget();
    } else {
      if (round > 0)
        anderson.remember(spline.coefficients.view() - point,
                          found.step - step);
      point = spline.coefficients.view();
      step = found.step;
      least = risk;
      unrounded = risk_of(rows, spline, found.equations, 0, spline.typical);
      spline.converged = gain <= enough;
    }
    spline.coefficients.view() =
        point + (anderson.empty() ? step : anderson.extrapolate(step));
  }
  spline.coefficients.view() = point + step;
  settle(spline, relative);
  return unrounded;
}

Row effective_rows(const SplineRows& rows, const Spline& spline,
                   const Loss& loss, const Basis& targets,
                   const Membership& membership) {
  // Points without an intercept are gaps in every row, and so do no harm.
  const SplineStep found(rows, spline,
                         std::max(loss.rounding * spline.typical, 1e-100));
  const Basis own(targets.margins(), spline.basis.terms(), targets.rows());
  Row variances(own.rows());
  for (Index first = 0; first < own.rows(); first += kTileRows) {
    const Index count = std::min(kTileRows, own.rows() - first);
    Contrasts curves(own.size(), count);
    curves.add(own, membership, row_range(first, first + count),
               row_range(0, count), Row::Ones(count));
    const Absorbed::Reduced reduced =
        spline.absorbed.reduce(spline.basis, curves);
    variances.segment(first, reduced.own.size()) =
        reduced.own +
        found.inverse.half(reduced.features).view().colwise().squaredNorm();
  }
  return rows.weight() / found.total_bend / variances.array();
}

Row information_left(const SplineRows& rows, const Loss& loss, Spline spline) {
  settle_twice(spline, loss);
  const auto traces = [&](const Curves& gram) {
    return spline.basis.by_term(gram.view().diagonal());
  };
  return traces(spline.absorbed.gram(spline.basis))
      .cwiseQuotient(traces(rows.gram(spline.basis, spline.absorbed.weights)));
}

Row term_df(const SplineRows& rows, const Loss& loss, Spline spline) {
  settle_twice(spline, loss);
  return SplineStep(rows, spline, loss.rounding * spline.typical)
      .df(spline.basis);
}

Spline fit_spline(const SplineRows& rows, const Basis& basis, Absorbed absorbed,
                  const Loss& loss, const Vector& scale_weights,
                  Stopping stopping) {
  const Row start = pointwise_median(rows);
  Spline spline{{{}, {basis.terms()[0]}, basis.rows()},
                {0},
                Row::Zero(1),
                Row::Ones(1),
                Curves(start.array().isNaN().select(0, start))};
  const Equations first =
      rows.equations(spline.basis, spline.coefficients, kInfinity);
  spline.typical =
      std::fmax(typical_distance(first.distances, scale_weights), 0);
  if (spline.typical > 0) {
    Spline smooth =
        choose_penalties(rows, basis, std::move(absorbed), spline, loss,
                         scale_weights, observed_share(rows, first, start));
    const double risk = minimize(rows, loss, stopping, smooth);
    // Where most curves are equal the start is the answer, which steps only
    // come near. It also wins a tie, as single numbers can have.
    constexpr double kTie = 1 - 1e-12;
    if (!loss.exact ||
        risk < kTie * risk_of(rows, spline, first, 0, smooth.typical))
      spline = std::move(smooth);
  }
  auto intercept = spline.coefficients.view().row(0);
  intercept = start.array().isNaN().select(start, intercept);
  return spline;
}

}  // namespace condmedian
