// Starts from a flat curve, chooses the penalties, and solves at them.
#include "core/spline/spline.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/base/quantile.h"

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

// The share of the rows that observe a point, on average over those of the
// `known` points.
double observed_share(const SplineRows& rows, const Equations& at,
                      const Row& known) {
  const Space& space = rows.space();
  if (!space.gaps) return 1;
  const double cells = known.array().isNaN().select(0, space.cells).sum();
  return std::min(
      rows.weights().dot(at.shares) / rows.weight() * space.all_cells / cells,
      1.0);
}

}  // namespace

Row effective_rows(const Simd& simd, const Spline& spline, const Basis& targets,
                   const Membership& membership) {
  if (!spline.inverse) return Row::Constant(targets.rows(), spline.unit_rows);
  const Basis own(targets.margins(), spline.basis.terms(), targets.rows());
  Row variances(own.rows());
  for (Index first = 0; first < own.rows(); first += kTileRows) {
    const Index count = std::min(kTileRows, own.rows() - first);
    Contrasts curves(own.size(), count);
    curves.add(simd, own, membership, row_range(first, first + count),
               row_range(0, count), Row::Ones(count));
    const Absorbed::Reduced reduced =
        spline.absorbed.reduce(spline.basis, curves);
    variances.segment(first, reduced.own.size()) =
        reduced.own +
        spline.inverse->half(reduced.features).view().colwise().squaredNorm();
  }
  return spline.unit_rows / variances.array();
}

Row information_left(const SplineRows& rows, const Loss& loss, Spline spline) {
  settle_twice(spline, loss.rounding);
  const auto traces = [&](const Curves& gram) {
    return spline.basis.by_term(gram.view().diagonal());
  };
  return traces(spline.absorbed.gram(spline.basis))
      .cwiseQuotient(traces(rows.gram(spline.basis, spline.absorbed.weights)));
}

Row term_df(const SplineRows& rows, const Loss& loss, Spline spline) {
  settle_twice(spline, loss.rounding);
  return step_from(rows, spline, loss.rounding * spline.typical).penalized.df;
}

Spline fit_spline(const SplineRows& rows, const Basis& offered,
                  Absorbed absorbed, const Loss& loss,
                  const Vector& scale_weights, const Effort& effort,
                  std::optional<Spline> pilot) {
  if (pilot) {
    take_rows(rows, offered, loss, {}, &scale_weights, effort.stopping, *pilot);
    if (pilot->converged && !effort.strict) return std::move(*pilot);
  }
  const Row start = pointwise_median(rows);
  Spline spline{{{}, {offered.terms()[0]}, offered.rows()},
                {0},
                Row::Zero(1),
                Row::Ones(1),
                Curves(start.array().isNaN().select(0, start))};
  const Equations first =
      rows.equations(spline.basis, spline.coefficients, kInfinity);
  spline.typical =
      std::fmax(typical_distance(first.distances, scale_weights), 0);
  spline.unit_rows = rows.weight();
  if (spline.typical > 0) {
    Spline smooth = pilot.value_or(spline);
    if (!pilot) {
      smooth.absorbed = std::move(absorbed);
      offer(offered, smooth);
      choose_penalties(rows, loss, scale_weights,
                       observed_share(rows, first, start), effort.rounds,
                       smooth);
    }
    const double risk = minimize(rows, loss, effort.stopping, smooth);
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
