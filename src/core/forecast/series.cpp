// Rows that share a step are all forecast first, and then count as their mean.
#include "core/forecast/series.h"

#include <algorithm>
#include <cmath>

#include "core/forecast/follower.h"

namespace condmedian {
namespace {

using Point = Eigen::Map<const Values>;

// One series, in working units.
class Forecaster {
 public:
  Forecaster(const Space& space, const Outlook& outlook)
      : bounds_{outlook.floor * space.unit, outlook.cap * space.unit},
        passed_(bounds_),
        follower_(*space.simd, space.points(), outlook.period),
        band_(space.points(), outlook.coverage, outlook.farthest * space.unit),
        errors_(Values::Zero(space.points())),
        medians_(errors_),
        counts_(errors_),
        filled_(1, space.points()) {}

  // `out` is null for rows that are only to be learned from.
  void run(const Stretch& stretch, const std::vector<Index>& rows,
           const Forecasts* out);
  // From the rows that have been seen since it was last called.
  void learn(const Space& space);

 private:
  void predict(const Point& fitted);
  void see(const Point& readings);
  void write(const Forecasts& out, Index row, Index rows, double unit) const;
  double bounded(double value) const {
    return std::clamp(value, bounds_[0], bounds_[1]);
  }

  std::array<double, 2> bounds_;
  std::array<double, 2> passed_;  // those, widened by the unlearned readings
  Follower follower_;
  RunningBand band_;
  Index seen_ = -1;  // the last step that had a curve

  // Of the row at hand.
  Index step_ = 0;
  Prospect row_;
  Values forecast_;
  Values missed_;  // its errors
  Values scale_;
  Sides widths_;

  // Sums over the rows of this step.
  Values errors_;
  Values medians_;
  Values counts_;
  Index forecasts_ = 0;
  double sizes_ = 0;
  double rows_ = 0;
  Curves filled_;
};

void Forecaster::predict(const Point& fitted) {
  // Constant data have a scale of less than their rounding.
  static const double rounding = kEpsilon * unit_for(1);
  const double squares = scale_.isNaN().select(0, scale_).square().sum();
  row_.size = std::max(std::sqrt(squares), rounding);
  row_.median = fitted.isNaN().select(0, fitted) / row_.size;
  forecast_ = fitted + row_.size * follower_.expect(step_, row_).array();
  ++forecasts_;
  band_.adjust(follower_.added_variance(), scale_, widths_);
}

void Forecaster::see(const Point& readings) {
  constexpr double kFarthest = 1e60;  // of an error: its squares stay finite
  missed_ = readings - forecast_;
  if (missed_.isNaN().all()) return;
  for (Index j = 0; j < missed_.size(); ++j) {
    if (std::isnan(missed_[j])) continue;
    errors_[j] += std::clamp(missed_[j] / row_.size, -kFarthest, kFarthest);
    ++counts_[j];
    passed_ = {std::min(passed_[0], readings[j]),
               std::max(passed_[1], readings[j])};
    missed_[j] = readings[j] - bounded(forecast_[j]);
  }
  medians_ += row_.median.array();
  sizes_ += row_.size;
  ++rows_;
  band_.note(missed_, readings == bounds_[0] || readings == bounds_[1], scale_,
             widths_);
}

void Forecaster::learn(const Space& space) {
  if (rows_ == 0) return;
  const Prospect mean{medians_ / rows_, sizes_ / rows_};
  auto error = Values::Map(filled_[0], space.points());
  error = errors_ / counts_;
  if (space.scatter && error.isNaN().any()) {
    error *= mean.size;
    Conditional given(*space.scatter);
    given.look(filled_[0]);
    given.tame(filled_[0]);
    given.fill(filled_[0]);
    error /= mean.size;
  }
  if (forecasts_ > 1) follower_.expect(step_, mean);
  // Taming has moved the readings too, which the follower bounds for itself.
  follower_.take(
      (counts_ > 0).select(errors_ / counts_, error.isNaN().select(0, error)));
  band_.learn();
  bounds_ = passed_;
  seen_ = step_;
  for (Values* sums : {&errors_, &medians_, &counts_}) sums->setZero();
  sizes_ = rows_ = 0;
}

void Forecaster::write(const Forecasts& out, Index row, Index rows,
                       double unit) const {
  if (seen_ >= 0) out.ahead[row] = static_cast<double>(step_ - seen_);
  for (Index j = 0; j < forecast_.size(); ++j) {
    const double centre = bounded(forecast_[j]);
    const std::array<double, 3> values{centre, bounded(centre - widths_[0][j]),
                                       bounded(centre + widths_[1][j])};
    for (int k = 0; k < 3; ++k)
      if (!std::isnan(values[k]))
        out.curves[k][j * rows + row] = values[k] / unit;
  }
}

void Forecaster::run(const Stretch& stretch, const std::vector<Index>& rows,
                     const Forecasts* out) {
  const Space& space = stretch.residuals.space;
  const ResidualTile tile = stretch.residuals.tile_of(rows);
  const Curves scales = stretch.scales->of_rows(*space.simd, rows);
  const Curves sides = stretch.sides->of_rows(*space.simd, rows);
  for (Index k = 0; k < size_of(rows); ++k) {
    const auto of = [&](const Curves& curves, Index side = 0) {
      return Point(curves[k] + side * space.points(), space.points());
    };
    if ((of(tile.fitted) * of(scales)).isNaN().all()) continue;
    const auto step = static_cast<Index>(stretch.steps[rows[k]]);
    if (step > step_) {
      learn(space);
      forecasts_ = 0;
    }
    step_ = step;
    scale_ = space.unit * of(scales);
    for (int side = 0; side < 2; ++side) {
      widths_[side] =
          stretch.multipliers(rows[k], side) * scale_ * of(sides, side);
    }
    predict(of(tile.fitted));
    if (out) write(*out, rows[k], stretch.residuals.data.size, space.unit);
    see(of(tile.readings));
  }
}

}  // namespace

void forecast(const Stretch& earlier, const Stretch& later,
              const Outlook& outlook, const Forecasts& out, Threads& threads) {
  const Space& space = later.residuals.space;
  const Index count = size_of(later.series);
  const Index at_once = tile_rows(earlier.residuals.data.size, space.points());
  // Neighbouring series share cache lines, so one thread takes several.
  const Index together =
      std::clamp<Index>(count / threads.count() / 4, 1, 4 * kLine);
  for_each_tile(count, together, threads, [&](Index first, Index end) {
    for (Index s = first; s < end; ++s) {
      Forecaster forecaster(space, outlook);
      for (const Stretch* stretch : {&earlier, &later}) {
        const std::vector<Index>& rows = stretch->series[s];
        for (Index top = 0; top < size_of(rows); top += at_once) {
          threads.check();
          const Index bottom = std::min(top + at_once, size_of(rows));
          forecaster.run(*stretch, {rows.begin() + top, rows.begin() + bottom},
                         stretch == &later ? &out : nullptr);
        }
        forecaster.learn(stretch->residuals.space);
      }
    }
  });
}

}  // namespace condmedian
