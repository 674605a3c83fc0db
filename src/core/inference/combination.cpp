// Adds up sets of scores, key by key.
#include "core/inference/combination.h"

#include <algorithm>
#include <map>
#include <utility>

namespace condmedian {
namespace {

class ScoreSum {
 public:
  void add(Scores scores, double weight) {
    scores.sums.view() *= weight;
    const double variance = scores.sums.view().squaredNorm();
    variance_ += variance;
    uncertainty_ += variance * variance / scores.df;
    most_df_ = std::max(most_df_, scores.df);
    most_keys_ = std::max(most_keys_, size_of(scores.keys));
    if (total_.keys.empty()) {
      total_ = std::move(scores);
    } else {
      merge(scores);
    }
  }

  // It has Welch's degrees of freedom, but a group counts only once.
  Scores take() {
    total_.df = std::fmin(variance_ * variance_ / uncertainty_,
                          most_df_ * static_cast<double>(total_.keys.size()) /
                              static_cast<double>(most_keys_));
    return std::move(total_);
  }

 private:
  void merge(const Scores& scores) {
    for (Index k = size_of(places_); k < size_of(total_.keys); ++k)
      places_.emplace(total_.keys[k], k);
    for (const Groups::Key& key : scores.keys) {
      if (places_.emplace(key, size_of(total_.keys)).second)
        total_.keys.push_back(key);
    }
    if (total_.sums.count() < size_of(total_.keys)) {
      Curves more(size_of(total_.keys), total_.sums.points());
      more.view().topRows(total_.sums.count()) = total_.sums.view();
      total_.sums = std::move(more);
    }
    for (Index k = 0; k < scores.sums.count(); ++k) {
      total_.sums.view().row(places_[scores.keys[k]]) +=
          scores.sums.view().row(k);
    }
  }

  Scores total_;
  std::map<Groups::Key, Index> places_;
  double variance_ = 0;
  double uncertainty_ = 0;  // the sum of variance^2 / df
  double most_df_ = 0;
  Index most_keys_ = 0;
};

class InfluenceSum {
 public:
  bool empty() const { return groupings_.empty(); }

  void add(Influences part, double weight) {
    if (empty()) {
      groupings_.resize(part.groupings.size());
      centre_.setZero(part.centre.size());
      unit_ = part.unit;
    }
    centre_ += weight * part.centre;
    if (part.doubts.count() > 0) {
      if (doubts_.count() == 0)
        doubts_ = Curves(part.doubts.count(), centre_.size());
      doubts_.view() += weight * part.doubts.view();
    }
    for (Index g = 0; g < size_of(groupings_); ++g)
      groupings_[g].add(std::move(part.groupings[g]),
                        weight * part.unit / unit_);
  }

  Influences take() {
    Influences total{Obstacle::kNone, centre_, unit_, {}, std::move(doubts_)};
    for (ScoreSum& one : groupings_) total.groupings.push_back(one.take());
    return total;
  }

 private:
  std::vector<ScoreSum> groupings_;
  Row centre_;
  Curves doubts_;
  double unit_ = 1;
};

}  // namespace

// Each side is summed first, so that Welch's rule sees their two variances.
Influences combine_influences(const Combinations& wanted, Index k,
                              const std::function<Influences(Index)>& at) {
  InfluenceSum total;
  for (const double sign : {1, -1}) {
    InfluenceSum side;
    for (Index t = wanted.starts[k]; t < wanted.starts[k + 1]; ++t) {
      if (sign * wanted.weights[t] <= 0) continue;
      Influences part = at(t);
      if (part.obstacle != Obstacle::kNone) return part;
      side.add(std::move(part), wanted.weights[t]);
    }
    if (!side.empty()) total.add(side.take(), 1);
  }
  return total.take();
}

}  // namespace condmedian
