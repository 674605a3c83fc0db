// Forms a tile of residuals and scales at a time, and sums up each row.
#include "core/inference/spread.h"

#include <algorithm>
#include <cmath>

#include "core/inference/scales.h"

namespace condmedian {
namespace {

// One row, with NaN at the gaps.
struct Points {
  Index row;
  Index count;
  const double* readings;
  const double* residuals;
  std::vector<const double*> scales;
};

// Calls measure(points, out) for each row that has a residual.
template <class Measure>
Matrix measure_rows(const Residuals& residuals,
                    const std::vector<const Fitted*>& scales, Index columns,
                    Threads& threads, const Measure& measure) {
  constexpr double kRounding = 64 * kEpsilon;  // of a reading: less is a tie
  const Space& space = residuals.space;
  Matrix result = Matrix::Constant(residuals.data.size, columns, kMissing);
  residuals.by_tile(
      row_range(0, residuals.data.size), threads, [&](ResidualTile& tile) {
        const std::vector<Index>& rows = tile.rows;
        std::vector<Curves> tiles;
        tiles.reserve(scales.size());
        for (const Fitted* one : scales)
          tiles.push_back(one->of_rows(*space.simd, rows));
        Points points{0, space.points(), nullptr, nullptr, {}};
        const double to_user = 1 / space.unit;
        for (Index k = 0; k < size_of(rows); ++k) {
          double* y = tile.readings[k];
          double* r = tile.fitted[k];
          for (Index j = 0; j < points.count; ++j) {
            const double off = (y[j] - r[j]) * to_user;
            y[j] *= to_user;
            r[j] = std::abs(off) <= kRounding * std::abs(y[j]) ? 0 : off;
          }
          if (std::all_of(r, r + points.count,
                          [](double off) { return std::isnan(off); }))
            continue;
          points.row = rows[k];
          points.readings = y;
          points.residuals = r;
          points.scales.clear();
          for (const Curves& one : tiles) points.scales.push_back(one[k]);
          measure(points, result.row(tile.first + k).data());
        }
      });
  return result;
}

double ratio(double residual, double scale) {
  return std::clamp(residual / scale, -Simd::kLargestRatio,
                    Simd::kLargestRatio);
}

// Writes the mean of transform(z) in each bin.
template <class Transform>
void bin_means(const Points& points, Index bins, double* out,
               const Transform& transform) {
  const auto at = [&](Index j) {
    return transform(ratio(points.residuals[j], points.scales[0][j]));
  };
  for (Index j = 0; bins == points.count && j < bins; ++j) out[j] = at(j);
  for (Index b = 0, j = 0; bins < points.count && b < bins; ++b) {
    double sum = 0;
    double known = 0;
    for (const Index end = bin_start(b + 1, bins, points.count); j < end; ++j) {
      const double value = at(j);
      if (std::isnan(value)) continue;
      sum += value;
      ++known;
    }
    out[b] = sum / known;
  }
}

double largest_of(const Simd::Moments& moments) {
  return moments.count > 0 ? std::max(moments.below, moments.above) : kMissing;
}

double root_mean_square(const Simd::Moments& moments) {
  return std::sqrt(moments.squares / moments.weight);
}

// Gaps do not break a run. One at rest does not count, unless it is a whole
// curve on the floor where that is rare: a dead sensor.
void write_runs(const Points& points, const Rests& rests, double* out) {
  double last = kMissing;
  Index run = 0;
  Index known = 0;
  Index longest = 1;
  for (Index j = 0; j < points.count; ++j) {
    const double reading = points.readings[j];
    if (std::isnan(reading)) continue;
    ++known;
    run = reading == last ? run + 1 : 1;
    last = reading;
    if (reading != rests.floor && reading != rests.cap)
      longest = std::max(longest, run);
  }
  const bool dead = run == known && last == rests.floor && !rests.idle;
  out[kRun] = static_cast<double>(dead ? run : longest);
  out[kFlat] = static_cast<double>(run == known ? run : 0);
}

// In the data's own units.
void write_sizes(const Points& points, const Row& cells, double* out) {
  double weight = 0;
  double readings = 0;
  double residuals = 0;
  double scales = 0;
  double peak = -1;
  for (Index j = 0; j < points.count; ++j) {
    const double z = std::abs(points.residuals[j] / points.scales[0][j]);
    if (std::isnan(z)) continue;
    weight += cells[j];
    readings += cells[j] * points.readings[j];
    residuals += cells[j] * points.residuals[j];
    scales += cells[j] * points.scales[0][j];
    if (z <= peak) continue;
    peak = z;
    out[kWorst] = static_cast<double>(j + 1);
    out[kWorstBy] = points.residuals[j];
  }
  out[kReading] = readings / weight;
  out[kOffset] = residuals / weight;
  out[kScale] = scales / weight;
}

}  // namespace

Matrix extremes(const Residuals& residuals, Threads& threads) {
  return measure_rows(
      residuals, {}, 3, threads, [](const Points& points, double* out) {
        double least = kInfinity;
        double greatest = -kInfinity;
        double farthest = 0;
        for (Index j = 0; j < points.count; ++j) {
          least = std::min(least, points.readings[j]);
          greatest = std::max(greatest, points.readings[j]);
          farthest = std::max(farthest, std::abs(points.residuals[j]));
        }
        Row::Map(out, 3) << least, greatest, farthest;
      });
}

Matrix mean_roots(const Residuals& residuals, const Fitted& scales, Index bins,
                  Threads& threads) {
  return measure_rows(residuals, {&scales}, bins, threads,
                      [&](const Points& points, double* out) {
                        bin_means(points, bins, out, [](double z) {
                          return std::sqrt(std::abs(z));
                        });
                      });
}

Matrix mean_squares(const Residuals& residuals, const Fitted& scales,
                    Index bins, Threads& threads) {
  const auto measure = [&](const Points& points, double* out) {
    bin_means(points, bins, out, [](double z) { return z * std::min(z, 0.0); });
    bin_means(points, bins, out + bins,
              [](double z) { return z * std::max(z, 0.0); });
  };
  return measure_rows(residuals, {&scales}, 2 * bins, threads, measure);
}

Matrix excursions(const Residuals& residuals, const Fitted& below,
                  const Fitted& above, Index samples, Threads& threads) {
  const auto measure = [&](const Points& points, double* out) {
    const auto at = [&](Index j) {
      const double residual = points.residuals[j];
      return ratio(residual, points.scales[residual < 0 ? 0 : 1][j]);
    };
    const auto side = [&](Index k) {
      return residuals.space.simd->moments(
          {points.residuals, points.scales[k], points.count});
    };
    out[0] = std::max(side(0).below, side(1).above);
    // Each row starts its sample at another point.
    for (Index k = 0; k < samples; ++k) {
      out[1 + k] =
          at((points.row + bin_start(k, samples, points.count)) % points.count);
    }
  };
  return measure_rows(residuals, {&below, &above}, 1 + samples, threads,
                      measure);
}

Matrix departures(const Residuals& residuals, const Fitted& scales,
                  const Row& cells, const Rests& rests, Threads& threads) {
  const auto measure = [&](const Points& points, double* out) {
    const auto over = [&](Index lag, const double* weights = nullptr) {
      return residuals.space.simd->moments(
          {points.residuals, points.scales[0], points.count, lag, weights});
    };
    const Simd::Moments own = over(0, cells.data());
    if (own.count == 0) return;
    const Simd::Moments steps = over(1);
    const double level = own.sum / own.weight;
    const double squares = own.squares / own.weight;
    out[kLevel] = std::abs(level);
    out[kSize] = std::sqrt(squares);
    out[kCentred] = std::sqrt(std::max(squares - level * level, 0.0));
    out[kRoughness] = root_mean_square(steps);
    out[kSwing] = root_mean_square(over((points.count + 7) / 8));
    out[kJump] = largest_of(steps);
    write_runs(points, rests, out);
    out[kPeak] = largest_of(own);
    out[kBreadth] = own.count * squares * own.squares / own.fourths;
    out[kObserved] = own.count;
    write_sizes(points, cells, out);
  };
  return measure_rows(residuals, {&scales}, kDepartures, threads, measure);
}

}  // namespace condmedian
