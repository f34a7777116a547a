// The right-hand sides that every solver takes: checks on them, and their columns.
#pragma once

#include "core/reductions.hpp"

namespace wellposed::detail {

/// `guess` is a prior or a starting point: empty, one column, or one for each column of b.
template <class T>
void check_shapes(Index rows, Index cols, const MatrixView<T>& b, const MatrixView<T>& guess,
                  const char* guess_name, Index missing) {
  require(b.rows() == rows && b.cols() > 0, "b must have ", rows,
          " rows and at least one column, got shape (", b.rows(), ", ", b.cols(), ")");
  require(0 <= missing && missing < rows, "at least one datum must be present");
  if (guess.size() == 0) return;
  require(guess.rows() == cols && (guess.cols() == 1 || guess.cols() == b.cols()), guess_name,
          " must have ", cols, " rows, and one column or as many as b; got shape (", guess.rows(),
          ", ", guess.cols(), ")");
  require_finite(guess, guess_name);
}

/// The column of `guess` that goes with column j of b.
template <class T>
auto column_for(const MatrixView<T>& guess, Index j) {
  return guess.col(guess.cols() == 1 ? 0 : j);
}

/// The same, or nothing if there is no guess.
template <class T>
MatrixView<T> guess_for(const MatrixView<T>& guess, Index j) {
  return guess.size() > 0 ? MatrixView<T>(column_for(guess, j)) : MatrixView<T>();
}

/// Some columns of a matrix that has one for the whole batch, one for each column of b, or none.
template <class T>
Matrix<T> some_columns(const MatrixView<T>& all, std::span<const Index> columns) {
  Matrix<T> some(all.rows(), all.size() > 0 ? std::ssize(columns) : 0);
  for (Index j = 0; j < some.cols(); ++j) some.col(j) = column_for(all, columns[j]);
  return some;
}

inline std::vector<double> some_values(const PerColumn& all, std::span<const Index> columns) {
  std::vector<double> some;
  for (const Index k : columns) some.push_back(all[k]);
  return some;
}

}  // namespace wellposed::detail
