// Takes one series at a time, and finds each point of each of its curves.
#include "reader/resample.h"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <limits>

namespace condmedian {
namespace {

using Size = std::ptrdiff_t;

constexpr double kInfinity = std::numeric_limits<double>::infinity();
constexpr double kNoValue = std::numeric_limits<double>::quiet_NaN();

// The readings of one series.
class Series {
 public:
  Series(const Column& column, const Resampling& how)
      : column_(column), how_(how) {}

  Size size() const { return static_cast<Size>(times_.size()); }

  void clear() {
    stamps_.clear();
    blanks_.clear();
    times_.clear();
    values_.clear();
    rows_.clear();
    used_.clear();
    paced_ = -1;
  }

  void add(double time, int row) {
    const double value = column_.values[row];
    if (std::isnan(value)) {
      blanks_.push_back(time);
      return;
    }
    times_.push_back(time);
    values_.push_back(value);
    if (how_.aggregate != Aggregate::kNone) rows_.push_back(row);
  }

  // The curve of the readings from `begin` to `end`, whose period begins at the
  // time `start`.
  void fill(Size begin, Size end, double start, double* out, Size stride,
            Losses& losses) {
    used_.resize(times_.size());
    const Size first = how_.unbroken ? 0 : begin;
    const Size last = how_.unbroken ? size() : end;
    bool empty = true;
    Size next = begin;
    for (std::size_t j = 0; j < how_.grid.size(); ++j) {
      const double point = start + how_.grid[j];
      next = first_from(next, end, point);
      const double until =
          start + (j + 1 < how_.grid.size() ? how_.grid[j + 1] : how_.end);
      double value = kNoValue;
      if (how_.aggregate != Aggregate::kNone) {
        value =
            aggregate(next, first_from(next, end, until), point, until, losses);
      }
      if (std::isnan(value) && how_.aggregate != Aggregate::kSum && next < last)
        value = sample(next, next > first, point, until, losses);
      if (std::isnan(value)) continue;
      out[static_cast<Size>(j) * stride] = value;
      empty = false;
    }
    if (!empty || begin == end || how_.aggregate == Aggregate::kSum) return;
    ++(shift(begin, end, start, out, stride) ? losses.shifted : losses.emptied);
  }

  Size unused(Size begin, Size end) const {
    return std::count(used_.begin() + begin, used_.begin() + end, 0);
  }

 private:
  Size first_from(Size k, Size end, double time) const {
    while (k < end && times_[k] < time - how_.slack) ++k;
    return k;
  }

  // Gives each point its nearest reading within reach. Returns whether any had
  // one.
  bool shift(Size begin, Size end, double start, double* out, Size stride) {
    bool found = false;
    for (std::size_t j = 0; how_.reach > 0 && j < how_.grid.size(); ++j) {
      const double point = start + how_.grid[j];
      Size k = std::min(first_from(begin, end, point), end - 1);
      if (k > begin && point - times_[k - 1] <= times_[k] - point) --k;
      if (used_[k] || std::abs(times_[k] - point) > how_.reach) continue;
      out[static_cast<Size>(j) * stride] = values_[k];
      used_[k] = 1;
      found = true;
    }
    return found;
  }

  // The gap before reading k.
  double gap(Size k) const {
    return k == 0 || k == size() ? kInfinity : times_[k] - times_[k - 1];
  }

  Pace judge_pace(Size k) {
    if (blanks_.empty()) return pace_before(times_, k, how_.pace);
    if (stamps_.empty()) {
      std::merge(times_.begin(), times_.end(), blanks_.begin(), blanks_.end(),
                 std::back_inserter(stamps_));
      stamps_.erase(std::unique(stamps_.begin(), stamps_.end()), stamps_.end());
    }
    const auto next =
        k < size()
            ? std::lower_bound(stamps_.begin(), stamps_.end(), times_[k])
            : std::upper_bound(stamps_.begin(), stamps_.end(), times_.back());
    return pace_before(stamps_, next - stamps_.begin(), how_.pace);
  }

  // A step holds for as long as the gaps keep to it.
  const Pace& pace(Size k) {
    if (!how_.by_series) return how_.pace;
    const bool holds = paced_ >= 0 && k == paced_ + 1 && pace_.steady &&
                       std::abs(gap(k) - pace_.step) <= kAlike * pace_.step;
    if (k != paced_ && !holds) pace_ = judge_pace(k);
    paced_ = k;
    return pace_;
  }

  bool is_hole(Size k) { return gap(k) > pace(k).longest + how_.slack; }

  // Reading k is the first from `point` on.
  double sample(Size k, bool has_earlier, double point, double until,
                Losses& losses) {
    if (times_[k] <= point + how_.slack) {
      used_[k] = 1;
      return values_[k];
    }
    if (!has_earlier || is_hole(k)) return kNoValue;
    used_[k - 1] = used_[k] = 1;
    losses.slower += how_.by_series && pace(k).steady &&
                     pace(k).step > kHoleInSteps * (until - point);
    const double share = (point - times_[k - 1]) / (times_[k] - times_[k - 1]);
    return values_[k - 1] + share * (values_[k] - values_[k - 1]);
  }

  // Whether a reading was due from `from` up to `until`, in the gap before k.
  bool lacks_reading(Size k, double from, double until) {
    if (!is_hole(k)) return false;
    // None is due in the time that a clock skips.
    if (k > 0 && k < size() &&
        column_.instants[rows_[k]] - column_.instants[rows_[k - 1]] <=
            pace(k).longest)
      return false;
    const double due = pace(k).steady ? pace(k).step : pace(k).longest;
    return (k == 0 || times_[k - 1] + due < until - how_.slack) &&
           (k == size() || times_[k] - due >= from - how_.slack);
  }

  double aggregate(Size begin, Size end, double from, double until,
                   Losses& losses) {
    if (begin == end) return kNoValue;
    const bool sum = how_.aggregate == Aggregate::kSum;
    // Totals for intervals must add up to about this step.
    bool partial = sum && pace(begin).steady &&
                   std::abs(std::remainder(until - from, pace(begin).step)) >
                       kAlike * (until - from);
    for (Size k = begin; k <= end && !partial; ++k)
      partial = lacks_reading(k, from, until);
    losses.partial += partial;
    double total = 0;
    for (Size k = begin; k < end; ++k) {
      total += values_[k];
      used_[k] = 1;
    }
    if (!sum) return total / static_cast<double>(end - begin);
    return partial ? kNoValue : total;
  }

  const Column& column_;
  const Resampling& how_;
  std::vector<double> times_;   // from the start of the series' first period
  std::vector<double> blanks_;  // the times of the rows without a value
  std::vector<double> stamps_;  // both, once they are needed
  std::vector<double> values_;
  std::vector<int> rows_;
  std::vector<char> used_;
  Size paced_ = -1;  // the gap that `pace_` is for
  Pace pace_;
};

}  // namespace

Losses resample(const Readings& readings, const Cuts& cuts,
                const Column& column, const Resampling& how, const int* counted,
                double* curves) {
  const auto count = static_cast<Size>(cuts.firsts.size());
  const auto place = [&](Size curve) {
    return curve < count ? cuts.firsts[curve] - 1 : readings.count;
  };
  Series series(column, how);
  std::vector<Size> bounds;
  Losses losses;
  Losses ignored;
  for (Size first = 0, last = 0; first < count; first = last) {
    const auto start = [&](Size curve) {
      return (cuts.periods[curve] - cuts.periods[first]) * how.period;
    };
    series.clear();
    bounds.assign(1, 0);
    do {
      for (Size k = place(last); k < place(last + 1); ++k) {
        __builtin_prefetch(column.values + readings.row_ahead(k));
        series.add(start(last) + readings.times[k], readings.row(k));
      }
      bounds.push_back(series.size());
    } while (++last < count && readings.same_series(place(first), place(last)));
    for (Size i = first; i < last; ++i) {
      series.fill(bounds[i - first], bounds[i - first + 1], start(i),
                  curves + i, count, counted[i] ? losses : ignored);
    }
    for (Size i = first; i < last; ++i) {
      const Size unused =
          series.unused(bounds[i - first], bounds[i - first + 1]);
      if (counted[i]) losses.unused += static_cast<double>(unused);
    }
  }
  return losses;
}

}  // namespace condmedian
