// Works through runs of clusters in parallel, and adds them up in order.
#include "core/spline/absorbed.h"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/base/product.h"
#include "core/base/quantile.h"

namespace condmedian {
namespace {

Index cluster_of(const Membership& membership, Index row) {
  return membership.clusters ? membership.clusters[row] - 1 : 0;
}

// Adds a cluster's part of the posterior variances that the common terms cause,
// and takes its fit from the features of the probe's rows.
Row probe_cluster(const Simd& simd, const Cluster& cluster,
                  const Curves& root_columns, Absorbed::Probe& probe) {
  const Curves response =
      cluster.backward(cluster.forward(cluster.sums(probe.basis)));
  for (Index k = 0; k < size_of(cluster.rows()); ++k) {
    const Index row = cluster.rows()[k];
    const auto found =
        std::lower_bound(probe.rows.begin(), probe.rows.end(), row);
    if (found == probe.rows.end() || *found != row) continue;
    probe.features.view().col(found - probe.rows.begin()) -=
        cluster.at_row(response, k).view().transpose();
  }
  return cluster.squares(times_upper(simd, response, root_columns));
}

}  // namespace

void Contrasts::add(const Basis& basis, const Membership& membership,
                    Index first, double sign) {
  const std::vector<Index> rows = row_range(first, first + common.points());
  common.view() += sign * basis.all_features(rows).view();
  if (!membership.clusters) return;
  const Curves features = membership.own.all_features(rows);
  for (Index k = 0; k < size_of(rows); ++k) {
    own.try_emplace(cluster_of(membership, rows[k]), features.count(), features.points())
        .first->second.view()
        .col(k) += sign * features.view().col(k);
  }
}

Absorbed::Absorbed(const SplineRows& rows, Membership membership)
    : rows_(&rows), membership_(std::move(membership)) {
  const int* times = membership_.times;
  if (own().size() == 0 && !times) return;
  const Index size = rows.data().size;
  members_.resize(membership_.count);
  for (Index i = 0; i < size; ++i) {
    if (rows.data().weights[i] > 0)
      members_[cluster_of(membership_, i)].push_back(i);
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

template <class Work>
void Absorbed::by_run(const Work& work) const {
  in_turn(size_of(runs_), rows_->threads(),
          [&](Index run) { return work(runs_[run]); });
}

void Absorbed::for_each(
    const std::function<void(Index, const Cluster&)>& visit) const {
  by_run([&](const std::vector<Index>& run) {
    for (const Index c : run) visit(c, cluster(c));
    return [] {};
  });
}

Cluster Absorbed::cluster(Index c) const {
  rows_->threads().check();
  Cluster cluster(*rows_->space().simd, members_[c], own(), membership_.times,
                  pace_, penalties.cwiseProduct(factors.row(c)));
  cluster.weigh(picked(weights.data(), members_[c]));
  return cluster;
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

Curves Absorbed::remainders(const Fitted& common,
                            const Cluster& cluster) const {
  const Space& space = rows_->space();
  Curves values = Curves::to_be_filled(size_of(cluster.rows()), space.points());
  in_tiles(cluster.rows(), [&](Index first, const std::vector<Index>& some) {
    rows_->threads().check();
    rows_->data().gather(space, some, values, first);
    values.view().middleRows(first, size_of(some)) -=
        common.of_rows(*space.simd, some).view();
  });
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

void Absorbed::settle(const Fitted& common, double typical, double rounding,
                      Probe* probe) {
  const Simd& simd = *rows_->space().simd;
  const double dispersion = (getenv("VV") ? atof(getenv("VV")) : 1) * typical / std::max(rounding, 1.0);
  const bool fresh = squares.size() == 0;
  const Curves root_columns = probe ? probe->inverse.root_columns() : Curves();
  squares = Row::Zero(penalties.size());
  progress = 0;
  by_run([&](const std::vector<Index>& run) {
    Row run_squares = Row::Zero(penalties.size());
    Row df = run_squares;
    double moved = 0;
    for (const Index c : run) {
      Cluster own = cluster(c);
      const std::vector<Index>& rows = own.rows();
      const Curves values = remainders(common, own);
      if (fresh) {
        measure(values, Curves(values.count(), values.points()),
                Row::Zero(values.count()), rows, std::max(rounding, 1.0) * typical);
        own.weigh(picked(weights.data(), rows));
      }
      const Curves found = own.fit(values);
      const Row before = picked(distances.data(), rows);
      measure(values, own.at_rows(found), dispersion * own.row_variances(), rows,
              rounding * typical);
      // A far row's distance changes by its rounding alone.
      const Row change = (picked(distances.data(), rows) - before).cwiseAbs();
      moved += (change.array() > 1e-12 * before.array())
                   .select(change.cwiseProduct(own.weights()).cwiseProduct(change), 0)
                   .sum();

      Index from = own.times();
      for (const Index place : places(c))
        std::copy_n(found[from++], found.stride(), coefficients[place]);
      const Row own_squares = own.squares(found);
      Row variances = own.variances();
      run_squares += factors.row(c).cwiseProduct(own_squares);
      moments.row(c) = own_squares + dispersion * variances;
      // A drift's size is its mean square.
      moments.row(c).tail(2).fill(moments.row(c).tail(2)[0] /
                                  static_cast<double>(own.times()));
      if (!probe) continue;
      variances += probe_cluster(simd, own, root_columns, *probe);
      df += own.ranks() - own.penalties().cwiseProduct(variances);
    }
    return [=] {
      squares += run_squares;
      progress += moved;
      if (probe) probe->df += df;
    };
  });
  reweigh();
}

void Absorbed::reweigh() {
  medians.resize(penalties.size());
  for (Index j = 0; j < penalties.size(); ++j) {
    const Vector own = moments.col(j);
    medians[j] = weighted_quantile(own, Vector::Ones(count()), 0.5).value;
    const Eigen::ArrayXd sizes = (own.array() / medians[j]).min(1e100);
    factors.col(j) = (own.array() > 0).select((kTails + 1) / (kTails + sizes), 1);
  }
}

Curves Absorbed::gram(const Basis& basis) const {
  return equations(basis, Curves()).gram;
}

Equations Absorbed::equations(const Basis& basis,
                              const Curves& coefficients) const {
  const Space& space = rows_->space();
  const Simd& simd = *space.simd;
  const SplineCurves common(basis, {coefficients});
  Equations total{rows_->gram(basis, weights),
                  Curves(basis.size(), coefficients.points()), distances,
                  shares};
  total.gram.view().diagonal() *= 1 + kTrace;
  by_run([&](const std::vector<Index>& run) {
    Curves fitted_part(basis.size(), basis.size());
    Curves pull(basis.size(), coefficients.points());
    for (const Index c : run) {
      const Cluster own = cluster(c);
      const Curves half = own.forward(own.sums(basis));
      add_upper_product(simd, transposed(half), half, fitted_part);
      if (pull.points() == 0) continue;
      Curves pulls = remainders(common, own);
      pulls.view() -= own.at_rows(own.fit(pulls)).view();
      pulls.view() = pulls.view().array().isNaN().select(
          0, own.weights().asDiagonal() * pulls.view());
      in_tiles(own.rows(), [&](Index first, const std::vector<Index>& some) {
        simd.multiply(plain(basis.all_features(some)), pulls[first], pull[0],
                      pull.stride(), pull.stride());
      });
    }
    return [&, fitted_part = std::move(fitted_part), pull = std::move(pull)] {
      total.gram.view() -= fitted_part.view();
      total.pull.view() += pull.view();
    };
  });
  return total;
}

Absorbed::Reduced Absorbed::reduce(const Basis& basis,
                                   const Contrasts& contrasts) const {
  const Row none = Row::Zero(contrasts.common.points());
  Reduced reduced{contrasts.common, none, none};
  if (empty()) return reduced;
  for (const auto& [c, features] : contrasts.own) {
    const Cluster own = cluster(c);
    const Curves half = own.forward(own.padded(features));
    reduced.features.view() -=
        product(*rows_->space().simd, transposed(own.forward(own.sums(basis))),
                half)
            .view();
    reduced.own += half.view().colwise().squaredNorm();
    const Row ridges = membership_.own.by_feature(
        own.penalties().head(penalties.size() - 2));
    reduced.prior += ridges.lazyProduct(
        own.backward(half).view().bottomRows(ridges.size()).cwiseAbs2());
  }
  return reduced;
}

}  // namespace condmedian
