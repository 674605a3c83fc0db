// How often a series is read, judged from the gaps around a reading.
#ifndef CONDMEDIAN_READER_PACE_H_
#define CONDMEDIAN_READER_PACE_H_

#include <cstddef>
#include <vector>

namespace condmedian {

constexpr std::ptrdiff_t kFewestGaps = 10;  // that show a pace
constexpr double kAlike = 0.1;         // relative difference between like gaps
constexpr double kHoleInSteps = 1.5;   // if there is a step
constexpr double kHoleInLongGaps = 5;  // if not: times the 90% quantile
constexpr double kNearlyAll = 0.9;

struct Pace {
  double step = 0;      // the usual gap
  double longest = 0;   // any longer gap is a hole
  bool steady = false;  // whether most gaps are one step
};

// A whole table's pace, from a sample of its gaps.
struct TablePace {
  Pace pace;
  Pace stepless;  // what it would be if the readings kept to no step
};

// It is steady at `step` if that is positive. Otherwise it is steady at the
// median gap if most of the table's series are `stepped`, or nearly all gaps
// are alike.
TablePace table_pace(std::vector<double> gaps, double step, bool stepped);

// The pace at the gap before times[k], where k may be 0 or the size: the slower
// of those that the gaps on either side show. It is the `table`'s unless they
// show another. The times are strictly increasing.
Pace pace_before(const std::vector<double>& times, std::ptrdiff_t k,
                 const Pace& table);

}  // namespace condmedian

#endif  // CONDMEDIAN_READER_PACE_H_
