// Measures leverage, and searches over bandwidths for little enough of it.
#include "core/rows/widening.h"

#include <algorithm>
#include <cmath>

#include "core/base/spectrum.h"
#include "core/rows/design.h"

namespace condmedian {
namespace {

// The leverage of single rows, or of the groups that `labels` make.
class Leverage {
 public:
  Leverage(const Neighbours& neighbours, const int* labels, double most)
      : neighbours_(neighbours), labels_(labels), most_(most) {
    const Data& data = neighbours.data();
    std::vector<double> totals(
        labels ? *std::max_element(labels, labels + data.size) + 1 : 0);
    for (Index i = 0; i < data.size; ++i) {
      const double weight = data.weights ? data.weights[i] : 1;
      heaviest_ =
          std::max(heaviest_, labels ? totals[labels[i]] += weight : weight);
    }
  }

  double most() const { return most_; }

  // The largest in the window, or `most` if it is plainly no more than that.
  // Infinite if the window is empty.
  double operator()(const Window& narrow, double factor,
                    const Totals& earlier) const {
    const Window window = narrow.widened(factor);
    if (window.degree == 0 &&
        heaviest_ <= most_ * (earlier.weight + neighbours_.some_weight(window)))
      return most_;
    const WindowRows rows = neighbours_.within(window);
    if (rows.rows.empty()) return earlier.weight > 0 ? 0 : kInfinity;
    const Design design(rows, earlier);
    const Vector own =
        design.weights.cwiseProduct(design.features.rowwise().squaredNorm());
    double largest = own.maxCoeff();
    if (!labels_) return std::min(largest, 1.0);
    const Groups groups(rows.rows, labels_);
    Matrix leverage;
    for (Index g = 0; g < groups.count(); ++g) {
      design.leverage(groups.begin(g), groups.end(g), leverage);
      if (leverage.trace() > largest)
        largest = std::max(largest, spectrum_of(leverage).values.maxCoeff());
    }
    return std::min(largest, 1.0);
  }

 private:
  const Neighbours& neighbours_;
  const int* labels_;
  double most_;
  double heaviest_ = 0;
};

// Beyond this factor, every row has almost its full weight. `extent` is each
// covariate's range.
double widest_factor(const Matrix& extent, const Window& window) {
  constexpr double kAcross = 4;  // bandwidths to the farthest row
  double farthest = 0;
  for (Index j = 0; j < extent.cols(); ++j) {
    const Window::Axis& axis = window.axes[j];
    if (!axis.widens) continue;
    farthest =
        std::max(farthest, (extent.col(j).array() - axis.at).abs().maxCoeff() /
                               axis.bandwidth);
  }
  return kAcross * farthest;
}

struct Search {
  double factor;
  double leverage;
};

Search search(const Matrix& extent, const Window& window, const Totals& earlier,
              const Leverage& leverage, double from) {
  constexpr double kRungs = 24;    // at most, each at least twice the last
  constexpr double kClose = 1.25;  // to the least leverage, if that is too much
  constexpr int kHalvings = 7;     // leave a jump of under 1% between targets

  std::vector<Search> rungs{{from, leverage(window, from, earlier)}};
  if (rungs[0].leverage <= leverage.most()) return rungs[0];
  const double widest = std::min(widest_factor(extent, window), 1 / kShortest);
  const double step = std::max(2.0, std::pow(widest / from, 1 / kRungs));
  double least = rungs[0].leverage;
  while (least > leverage.most() && rungs.back().factor < widest) {
    const double factor = step * rungs.back().factor;
    rungs.push_back({factor, leverage(window, factor, earlier)});
    least = std::min(least, rungs.back().leverage);
  }
  const double wanted =
      least <= leverage.most() ? leverage.most() : kClose * least;
  const auto enough =
      std::find_if(rungs.begin(), rungs.end(),
                   [&](Search rung) { return rung.leverage <= wanted; });
  double wide = enough->factor;
  double gap = step;
  for (int k = 0; enough != rungs.begin() && k < kHalvings; ++k) {
    gap = std::sqrt(gap);
    if (leverage(window, wide / gap, earlier) <= wanted) wide /= gap;
  }
  return {wide, least};
}

Widening widen_one(const Matrix& extent, Window window, const Totals& earlier,
                   const std::vector<Leverage>& levels) {
  constexpr double kDecides = 0.5;  // the breakdown point
  Widening result;
  for (const Leverage& leverage : levels) {
    Search found = search(extent, window, earlier, leverage, result.factor);
    if (window.degree > 0 &&
        found.leverage > std::max(kDecides, leverage.most())) {
      Window flat = window;
      flat.degree = 0;
      const Search without =
          search(extent, flat, earlier, leverage, result.factor);
      if (without.leverage < kDecides) {
        found = without;
        window = flat;
        result.flat = true;
      }
    }
    result.factor = found.factor;
  }
  return result;
}

}  // namespace

std::vector<Widening> widen(const Neighbours& neighbours,
                            const std::vector<Window>& windows,
                            const std::vector<Totals>& earlier, double most,
                            Threads& threads) {
  const Data& data = neighbours.data();
  const Eigen::Map<const Eigen::MatrixXd> x(data.x, data.size, data.covariates);
  Matrix extent(2, data.covariates);
  extent << x.colwise().minCoeff(), x.colwise().maxCoeff();
  std::vector<Leverage> levels{{neighbours, nullptr, most}};
  if (data.clusters) levels.emplace_back(neighbours, data.clusters, most);
  std::vector<Widening> result(windows.size());
  threads.for_each(size_of(windows), [&](Index t) {
    result[t] = widen_one(extent, windows[t],
                          earlier.empty() ? Totals() : earlier[t], levels);
  });
  return result;
}

}  // namespace condmedian
