// Tikhonov's problem with bounds on a factorization, for one b after another.
//
// A = UZᵀ is compressed already, so all the set-up is done once and nothing is factorized again.
#pragma once

#include "constrained/column.hpp"
#include "spectral/svd_data.hpp"
#include "wellposed/spectral/filters.hpp"

namespace wellposed::detail {

/// It belongs to one thread.
class BoundedFilter {
 public:
  /// `l` is the factorization's penalty, and must outlive this. The bounds are copied.
  BoundedFilter(const Factorization<double>& a, const Operator<double>* l, const Box& bounds);
  BoundedFilter(const BoundedFilter&) = delete;

  Index rows() const { return a_.rows(); }
  Index cols() const { return a_.cols(); }

  /// Allocates now whatever a solve would otherwise, unless its λ is so weak that it needs QR.
  void reserve();

  /// `prior` and `start` have one column, or none. For a rule, `free` is its report without the
  /// bounds. With a given λ it holds only the noise level.
  Report solve(VectorIn<double> b, const Parameter& lam, const Report& free,
               const DirectOptions<double>& options, const MatrixView<double>& start,
               VectorOut<double> x);

 private:
  Factorization<double> a_;
  Bounds<double> bounds_;
  Shared<double> compressed_;
  Penalized<double> problem_;
  PenalizedColumn<double> column_;
  Vector<double> outside_;
};

}  // namespace wellposed::detail
