// The features of a spline model, and the curves that they make.
//
// A covariate's j-th cosine or sine is divided by j^1.5, so that the penalty on
// its roughness is a plain ridge. A group has an indicator for each level.
#ifndef CONDMEDIAN_CORE_SPLINE_BASIS_H_
#define CONDMEDIAN_CORE_SPLINE_BASIS_H_

#include <array>
#include <vector>

#include "core/rows/fitted.h"

namespace condmedian {

// One covariate.
struct Margin {
  enum class Kind { kNumber, kCycle, kGroup };  // as `margin_kinds` in R
  Kind kind;
  // For each row: a number's first cosine, a cycle's angle, or a level counted
  // from 1.
  const double* places;
  Row means;  // of its features, which are taken away
};

// Where the values of a number lie along its cosines: see line_knots() in R.
struct Line {
  // The first cosine at each of some values; NaN for NaN.
  void place(const double* values, double* out, Index count) const;

  double centre;
  double iqr;
  Row knots;
  Row places;
};

// The products of the first features of up to three margins. A margin of -1 is
// the constant, so a main effect has two of those, and the intercept three.
struct Term {
  Index size() const { return sizes[0] * sizes[1] * sizes[2]; }

  std::array<Index, 3> margins;
  std::array<Index, 3> sizes;
};

// Those of a few rows, less the features that are zero in all of them.
struct TileFeatures {
  // Whether there is a k-th, and it is among the first `size` of all.
  bool has(Index k, Index size) const {
    return k < size_of(numbers) && numbers[k] < size;
  }

  // A curve of the features for each row.
  Curves by_row(const Simd& simd) const;
  // The rows' curves, from one for each of all the features.
  Curves times(const Simd& simd, const Curves& coefficients) const;

  std::vector<Index> numbers;  // ascending
  Curves values;               // a curve for each feature, along the rows
};

class Basis {
 public:
  Basis(std::vector<Margin> margins, std::vector<Term> terms, Index rows);

  Index rows() const { return rows_; }
  Index size() const { return starts_.back(); }
  const std::vector<Margin>& margins() const { return margins_; }
  const std::vector<Term>& terms() const { return terms_; }
  // How many of a margin's features the terms take.
  Index used(Index margin) const;
  Index start(Index term) const { return starts_[term]; }
  // The numbers of the features of these terms, and the basis of those alone.
  std::vector<Index> numbers(const std::vector<Index>& terms) const;
  Basis only(const std::vector<Index>& terms) const;

  TileFeatures features(const Simd& simd, const std::vector<Index>& rows) const;
  // A curve for each of all the features, along these rows.
  Curves all_features(const Simd& simd, const std::vector<Index>& rows) const;
  // Its transpose.
  Curves by_row(const Simd& simd, const std::vector<Index>& rows) const;
  // Each feature's copy of a value of its term; and the reverse, by sums.
  Row by_feature(const Row& values) const;
  Row by_term(const Row& values) const;

 private:
  std::vector<Margin> margins_;
  std::vector<Term> terms_;
  std::vector<Index> starts_;
  Index rows_;
};

class SplineCurves : public Fitted {
 public:
  // Each row has one of the `models`, counted from 1 in `choices`, where 0
  // gives NaN; or, if that is null, the first. A model has a curve for each
  // feature. The curves are held between the two rows of any `bounds`.
  SplineCurves(Basis basis, std::vector<Curves> models,
               const int* choices = nullptr, Matrix bounds = Matrix());

  Index count() const override { return basis_.rows(); }
  Index points() const override { return models_[0].points(); }
  Curves of_rows(const Simd& simd,
                 const std::vector<Index>& rows) const override;

 private:
  Curves under(const Simd& simd, const Curves& model,
               const std::vector<Index>& rows) const;

  Basis basis_;
  std::vector<Curves> models_;
  const int* choices_;
  Matrix bounds_;
};

}  // namespace condmedian

#endif  // CONDMEDIAN_CORE_SPLINE_BASIS_H_
