// Steps from the sums of the other folds, or else iterates on their rows.
#include "core/spline/folds.h"

#include <array>
#include <map>

namespace condmedian {
namespace {

// A row's fold in each column.
using Cell = std::array<int, 2>;

Cell cell_of(const Data& data, Index row) {
  return {data.folds[row],
          data.folds[(data.fold_columns - 1) * data.size + row]};
}

bool share_a_fold(const Cell& a, const Cell& b) {
  return a[0] == b[0] || a[1] == b[1];
}

template <class Test>
Vector weights_where(const Data& data, const Test& test) {
  return Vector::NullaryExpr(data.size, [&](Index i) {
    return test(cell_of(data, i)) ? data.weights[i] : 0;
  });
}

// For each cell that has rows. Where folds cut a cluster, each piece has terms
// of its own.
std::map<Cell, Quadratic> quadratics(const SplineRows& rows,
                                     const Spline& spline, const Loss& loss) {
  std::map<Cell, Quadratic> parts;
  for (const Index i : rows.order()) parts.try_emplace(cell_of(rows.data(), i));
  const Curves* flats = nullptr;
  Spline own = spline;
  for (auto& part : parts) {
    const Vector weights = weights_where(
        rows.data(), [&](const Cell& cell) { return cell == part.first; });
    const SplineRows some(rows, weights, rows.threads());
    own.absorbed = spline.absorbed.of(some);
    RunningGram gram;
    part.second = expand(some, spline.basis, loss, flats, nullptr, gram, own);
    flats = &part.second.flats;
  }
  return parts;
}

// Whether one step on the other folds' quadratic has met the tolerance.
bool step_without(const SplineRows& rows,
                  const std::map<Cell, Quadratic>& parts, const Cell& lacked,
                  double tolerance, Spline& spline) {
  Quadratic rest;
  for (const auto& [cell, part] : parts) {
    if (!share_a_fold(cell, lacked)) rest.add(part);
  }
  if (rest.weight == 0) return false;
  const Move move = step_on(*rows.space().simd, rows.threads(), rest, rest,
                            Basis(spline.basis), Choice::kKeep, spline);
  return !move.far &&
         (spline.absorbed.empty() ? kNewtonLeft : 1) * move.squares <=
             tolerance * spline.typical * rest.weight;
}

}  // namespace

std::vector<Matrix> without_folds(const SplineRows& rows, Spline spline,
                                  const Loss& loss, Stopping stopping,
                                  const Matrix& lacked, bool many, bool shown) {
  // The folds start from the weights of all the rows.
  settle_twice(spline, loss.last_rounding());
  std::map<Cell, Quadratic> parts;
  if (many && !shown) parts = quadratics(rows, spline, loss);
  const auto refit = [&](const Cell& folds, Threads& threads) -> Matrix {
    Spline own = spline;
    if (step_without(rows, parts, folds, stopping.tolerance, own))
      return own.stacked(shown);
    const Vector weights = weights_where(rows.data(), [&](const Cell& cell) {
      return !share_a_fold(cell, folds);
    });
    if (weights.sum() == 0) return kMissing * spline.stacked(shown);
    const SplineRows rest(rows, weights, threads);
    own.absorbed = spline.absorbed.of(rest);
    minimize(rest, loss, stopping, own);
    return own.stacked(shown);
  };
  // Few rows are too little work to share, so each thread takes whole folds.
  std::vector<Matrix> found(lacked.rows());
  const auto job = [&](Index k) {
    Threads alone = rows.threads().alone();
    found[k] = refit({static_cast<int>(lacked(k, 0)),
                      static_cast<int>(lacked(k, lacked.cols() - 1))},
                     many ? rows.threads() : alone);
  };
  rows.threads().for_each(lacked.rows(), job, many ? 0 : kWorthAThread);
  return found;
}

}  // namespace condmedian
