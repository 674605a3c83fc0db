// Works through runs of clusters in parallel, and adds them up in order.
#include "core/spline/absorbed.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/base/product.h"
#include "core/base/quantile.h"

namespace condmedian {
namespace {

double median_of(const Vector& values) {
  return weighted_quantile(values, Vector::Ones(values.size()), 0.5).value;
}

// The ratios of squared sizes to their median, which is one where there is
// none.
Eigen::ArrayXd relative(const Eigen::ArrayXd& squares) {
  return (squares > 0).select((squares / median_of(squares)).min(1e100), 1);
}

// NaN is left out.
double winsorized_root_mean(const Eigen::ArrayXd& squares) {
  const auto known = !squares.isNaN();
  return std::sqrt(
      known.select(squares * winsorizing_weights(squares), 0).sum() /
      static_cast<double>(known.count()));
}

// `response` is the cluster's fit to the common features. Takes it from those
// of the probe's rows.
void take_from_probe(const Cluster& cluster, const Curves& response,
                     Absorbed::Probe& probe) {
  for (Index k = 0; k < size_of(cluster.rows()); ++k) {
    const Index row = cluster.rows()[k];
    const auto found =
        std::lower_bound(probe.rows.begin(), probe.rows.end(), row);
    if (found == probe.rows.end() || *found != row) continue;
    probe.features.view().col(found - probe.rows.begin()) -=
        cluster.at_row(response, k).view().transpose();
  }
}

}  // namespace

Eigen::ArrayXd student_weights(const Eigen::ArrayXd& squares) {
  return (kTails + 1) / (kTails + relative(squares));
}

Eigen::ArrayXd winsorizing_weights(const Eigen::ArrayXd& squares) {
  constexpr double kMost = 25;  // medians: 3.4 standard deviations of a number
  return (kMost / relative(squares)).min(1);
}

Absorbed::Absorbed(const SplineRows& rows, Membership membership)
    : rows_(&rows), membership_(std::move(membership)) {
  const int* times = membership_.times;
  if (own().size() == 0 && !times) return;
  const Index size = rows.data().size;
  members_.resize(membership_.count);
  drift_factors_.resize(membership_.count);
  for (Index i = 0; i < size; ++i) {
    if (rows.data().weights[i] > 0)
      members_[membership_.cluster_of(i)].push_back(i);
  }

  constexpr Index kRunRows = 4 * kTileRows;
  Index taken = kRunRows;
  double span = 0;
  double steps = 0;
  double clusters = 0;
  for (Index c = 0; c < count(); ++c) {
    std::vector<Index>& own = members_[c];
    if (own.empty()) continue;
    if (taken >= kRunRows) {
      runs_.emplace_back();
      taken = 0;
    }
    runs_.back().push_back(c);
    taken += size_of(own);
    if (!times) continue;
    own = sorted_by(std::move(own), times);
    ++clusters;
    span += times[own.back()] - times[own.front()];
    for (Index k = 1; k < size_of(own); ++k)
      steps += static_cast<double>(times[own[k]] > times[own[k - 1]]);
  }
  if (steps > 0) pace_ = span / steps;
  if (times) times_ = steps / clusters + 1;

  const Index parts = size_of(own().terms()) + 2;
  penalties = Row::Ones(parts);
  factors = Matrix::Ones(count(), parts);
  moments = Matrix::Constant(count(), parts, kMissing);
  coefficients = Curves(count() * own().size(), rows.space().points());
  residuals = distances = Vector::Constant(size, kMissing);
  shares = weights = Vector::Zero(size);
}

Absorbed Absorbed::of(const SplineRows& rows) const {
  Absorbed other(rows, membership_);
  if (other.empty()) return other;
  other.pace_ = pace_;
  other.penalties = penalties;
  other.moments = moments;
  other.factors = factors;
  const auto counted = rows.weights().array() > 0;
  other.distances = counted.select(distances, kMissing);
  other.weights = counted.select(weights, 0);
  for (Index c = 0; c < count(); ++c) {
    if (other.members_[c].empty()) other.moments.row(c).fill(kMissing);
  }
  return other;
}

Vector Absorbed::all_weights() const {
  const Matrix each = factors * penalties.asDiagonal();
  Vector all(weights.size() + each.size());
  all << weights, Vector::Map(each.data(), each.size());
  return all;
}

// Student's weight alone would let a response run after one far row, since its
// cost would grow more slowly than that row's. So a response costs at least as
// much as a residual of its size, unless the cluster's curve is as odd.
Row Absorbed::penalties_of(Index c) const {
  Row own = penalties.cwiseProduct(factors.row(c));
  for (Index j = 1; j < own.size() - 2; ++j) {
    own[j] =
        std::max(own[j], std::fmin(penalties[j] * std::min(factors(c, 0), 1.0),
                                   1 / std::sqrt(moments(c, j))));
  }
  return own;
}

std::vector<Cluster> Absorbed::clusters(
    const Run& run, const std::vector<Index>& numbers) const {
  std::vector<Curves> features = run.features(own());
  std::vector<Cluster> all;
  all.reserve(numbers.size());
  for (const Index c : numbers) {
    all.emplace_back(*rows_->space().simd, members_[c], own(),
                     std::move(features[all.size()]), membership_.times, pace_,
                     penalties_of(c), drift_factors_[c])
        .weigh(picked(weights.data(), members_[c]));
  }
  return all;
}

void Absorbed::for_each(
    const std::function<void(Index, const Cluster&)>& visit) const {
  rows_->threads().for_each(size_of(runs_), [&](Index r) {
    const std::vector<Cluster> all =
        clusters(Run(*rows_, members_, runs_[r]), runs_[r]);
    for (Index k = 0; k < size_of(all); ++k) visit(runs_[r][k], all[k]);
  });
}

std::vector<Index> Absorbed::places(Index cluster) const {
  std::vector<Index> places;
  for (Index t = 0; t < size_of(own().terms()); ++t) {
    const Index size = own().terms()[t].size();
    for (Index k = 0; k < size; ++k)
      places.push_back(own().start(t) * count() + cluster * size + k);
  }
  return places;
}

// A gap gets the cluster's own fit, from the rows that observe the point, and
// then what its row's residual adds. Where no row does, that fit is filled too.
Curves Absorbed::completed(const Cluster& cluster, Curves values) const {
  const Space& space = rows_->space();
  if (!space.scatter || !values.view().hasNaN()) return values;
  Curves fitted = cluster.at_rows(cluster.fit(values));
  const Row unseen = values.view().array().isNaN().colwise().all().select(
      kMissing, Row::Zero(values.points()));
  Conditional conditional(*space.scatter);
  const auto fill = [&](double* curve) {
    conditional.look(curve);
    conditional.fill(curve);
  };
  Curves residual(1, values.points());
  for (Index k = 0; k < values.count(); ++k) {
    auto row = values.view().row(k);
    if (!row.hasNaN()) continue;
    residual.view() = row - fitted.view().row(k);
    fill(residual[0]);
    fitted.view().row(k) += unseen;
    if (unseen.hasNaN()) fill(fitted[k]);
    row =
        row.array().isNaN().select(fitted.view().row(k) + residual.view(), row);
  }
  return values;
}

// Sets these rows' distances, and their weights from those.
void Absorbed::measure(const Curves& values, const Curves& fitted,
                       const Row& variances, const std::vector<Index>& rows,
                       double least) {
  Residual residual(rows_->space());
  for (Index k = 0; k < size_of(rows); ++k) {
    residual.compute(values[k], fitted[k]);
    if (residual.empty()) continue;
    const Index i = rows[k];
    residuals[i] = residual.length();
    shares[i] = 1 / residual.gap_factor();
    distances[i] = std::hypot(residuals[i], std::sqrt(variances[k]));
    weights[i] = rows_->data().weights[i] / std::max(distances[i], least);
  }
}

Absorbed::Settled Absorbed::settle_one(Index c, Cluster& cluster,
                                       const Curves& values, double typical,
                                       double rounding) {
  const std::vector<Index>& rows = cluster.rows();
  const double dispersion = typical / std::max(rounding, 1.0);
  if (std::isnan(moments(c, 0))) {
    // The first weights are those of the common terms alone.
    measure(values, Curves(values.count(), values.points()),
            Row::Zero(values.count()), rows, std::max(rounding, 1.0) * typical);
    cluster.weigh(picked(weights.data(), rows));
  }
  const Curves found = cluster.fit(completed(cluster, values));
  const Curves root = cluster.own_root();
  const Eigen::ArrayXd before = picked(distances.data(), rows);
  measure(values, cluster.at_rows(found),
          dispersion * cluster.row_variances(root), rows, rounding * typical);
  Index from = cluster.times();
  for (const Index place : places(c))
    std::copy_n(found[from++], found.stride(), coefficients[place]);

  // A far row's distance changes by its rounding alone.
  const Eigen::ArrayXd change =
      (picked(distances.data(), rows).transpose().array() - before).abs();
  const Eigen::ArrayXd gains =
      change * cluster.weights().transpose().array() * change;
  Settled settled{cluster.squares(found), cluster.variances(root),
                  (change > 1e-12 * before).select(gains, 0).sum()};
  moments.row(c) = settled.squares + dispersion * settled.variances;
  // A drift's size is its mean square.
  moments.row(c).tail(2).fill(moments.row(c).tail(2)[0] /
                              static_cast<double>(cluster.times()));
  ByTime& drift = drift_factors_[c] = cluster.drift_moments(found, dispersion);
  drift.row(0) = student_weights(drift.row(0));
  drift.row(1) = winsorizing_weights(drift.row(1));
  return settled;
}

void Absorbed::settle(const Fitted& common, double typical, double rounding,
                      Probe* probe) {
  const Simd& simd = *rows_->space().simd;
  const Curves root = probe ? probe->inverse.root_columns() : Curves();
  penalty = progress = 0;
  longest = kLongestDistance * typical;
  in_turn(size_of(runs_), rows_->threads(), [&](Index r) {
    const Run run(*rows_, members_, runs_[r]);
    std::vector<Cluster> all = clusters(run, runs_[r]);
    const std::vector<Curves> values = run.remainders(common, longest);
    std::vector<Curves> sums;
    if (probe) sums = run.sums(probe->basis, all);
    double paid = 0;
    double gained = 0;
    Row df = Row::Zero(penalties.size());
    Row squares = df;
    for (Index k = 0; k < size_of(all); ++k) {
      const Index c = runs_[r][k];
      Cluster& cluster = all[k];
      Settled own = settle_one(c, cluster, values[k], typical, rounding);
      paid += cluster.penalties().dot(own.squares) / 2;
      gained += own.progress;
      if (!probe) continue;
      // The common coefficients' errors add to the variances, as in REML.
      const Curves response =
          cluster.backward(cluster.forward(std::move(sums[k])));
      take_from_probe(cluster, response, *probe);
      own.variances += cluster.squares(times_upper(simd, response, root));
      const Row own_df =
          cluster.ranks() - cluster.penalties().cwiseProduct(own.variances);
      df += own_df;
      // A very odd cluster has no say in a penalty: it adds what is expected.
      const Row say = (2 * factors.row(c)).cwiseMin(1);
      squares.array() +=
          say.array() * factors.row(c).array() * own.squares.array() +
          (1 - say.array()) * own_df.array() / penalties.array() *
              probe->dispersion;
    }
    return [=] {
      penalty += paid;
      progress += gained;
      if (!probe) return;
      probe->df += df;
      probe->squares += squares;
    };
  });
  for (Index j = 0; j < penalties.size(); ++j)
    factors.col(j) = student_weights(moments.col(j));
}

Row Absorbed::sizes() const {
  if (empty()) return {};
  Row all(moments.cols() + 1);
  for (Index j = 0; j < moments.cols(); ++j)
    all[j] = winsorized_root_mean(moments.col(j));
  all[moments.cols()] = winsorized_root_mean(distances.cwiseAbs2());
  return all;
}

Curves Absorbed::gram(const Basis& basis) const {
  Curves found;
  equations(basis, Curves(), &found);
  return found;
}

Equations Absorbed::equations(const Basis& basis, const Curves& model,
                              Curves* gram) const {
  const Space& space = rows_->space();
  const Simd& simd = *space.simd;
  const SplineCurves common(basis, {model});
  const std::vector<Cluster> none;
  Equations total{Curves(basis.size(), model.points()), weights, distances,
                  shares};
  if (gram) {
    *gram = rows_->gram(basis, weights);
    gram->view().diagonal() *= 1 + kTrace;
  }
  in_turn(size_of(runs_), rows_->threads(), [&](Index r) {
    const Run run(*rows_, members_, runs_[r]);
    const std::vector<Cluster> all = clusters(run, runs_[r]);
    Curves pull(basis.size(), model.points());
    std::vector<Curves> pulls;
    if (pull.points() > 0) pulls = run.remainders(common, longest);
    for (Index k = 0; k < size_of(pulls); ++k) {
      pulls[k] = completed(all[k], std::move(pulls[k]));
      Curves::View values = pulls[k].view();
      values = all[k].weights().asDiagonal() *
               (values - all[k].at_rows(all[k].fit(pulls[k])).view());
      if (space.gaps) values = values.array().isNaN().select(0, values);
    }
    std::vector<Curves> sums = run.sums(basis, gram ? all : none, pulls,
                                        pulls.empty() ? nullptr : &pull);
    Curves fitted_part(gram ? basis.size() : 0, basis.size());
    for (Index k = 0; k < size_of(sums); ++k) {
      const Curves half = all[k].forward(std::move(sums[k]));
      add_upper_product(simd, transposed(half), half, fitted_part);
    }
    return [&, fitted_part = std::move(fitted_part), pull = std::move(pull)] {
      if (gram) gram->view() -= fitted_part.view();
      total.pull.view() += pull.view();
    };
  });
  return total;
}

}  // namespace condmedian
