#include "hybrid/subspace.hpp"

#include <algorithm>
#include <cmath>

#include "core/interrupt.hpp"
#include "core/vectors.hpp"
#include "iterative/correction.hpp"
#include "linalg/dense.hpp"

namespace wellposed::detail {
namespace {

// An inner solve has its solution when the gradient has fallen by the first factor. It has the
// objective's value when the last quarter of its steps have changed that by the second.
constexpr double gradient_reduction = 1e-3;
constexpr double value_change = 1e-4;
constexpr Index most_inner_steps_at_lam = 1000;

/// With a preconditioner, the gradient tells of the error so well that shorter solves do.
constexpr double preconditioned_reduction = 0.03;

/// In tomography the steps after so many only sort out aliasing, and move λ by a few percent.
constexpr Index most_steps_for_aliased_value = 8;

/// Less than this fraction of a vector, after orthogonalization, is mostly rounding error.
constexpr double least_new_part = 1e-10;

// The Gram matrices hold squares, and so resolve these shares of a direction in A and in L.
constexpr double least_share_in_a = 1e-12;
constexpr double least_share_in_l = 1e-10;

}  // namespace

template <class T>
double Subspace<T>::expand(double lam, Accuracy accuracy) {
  const Operator<T>&a = pencil_.a, &l = pencil_.l;
  const double a_norm = pencil_.a_norm, l_norm = pencil_.l_norm;
  const CosineModel<T>* model = pencil_.model;
  const Shared<T> s = stack(borrow(a), borrow(l), lam * a_norm / l_norm);
  const Vector<T> x = solution(lam);
  Vector<T> residual = -product(*s, false, x);
  residual.head(a.rows()) += a_norm * data_;

  const Shared<T> p = model ? model->preconditioner(lam * a_norm / l_norm) : nullptr;
  Correction<T> correction(s, p, residual);
  Cgls<T>& cgls = correction.cgls;
  const double first_gradient = cgls.gradient_norm();
  std::vector<double> values;  // of the objective, which is 1 at x = 0
  const auto is_reached = [&] {
    if (accuracy == Accuracy::solution) {
      return cgls.gradient_norm() <=
             (p ? preconditioned_reduction : gradient_reduction) * first_gradient;
    }
    if (p && model->is_aliased && std::ssize(values) == most_steps_for_aliased_value) return true;
    const double now = abs2(cgls.norms().residual_norm / pencil_.a_norm);
    values.push_back(now);
    const Index lag = std::max<Index>(4, std::ssize(values) / 4);
    if (std::ssize(values) <= lag) return false;
    const double earlier = values[values.size() - 1 - lag];
    return earlier - now <= value_change * std::min(now, 1 - now);
  };
  Index steps = 0;
  while (steps < most_inner_steps_at_lam && !is_reached() && cgls.step()) {
    check_interrupt();
    ++steps;
  }

  const Vector<T> move = correction.move();
  add(move);
  if (steps == most_inner_steps_at_lam) return infinity;
  const double change = norm(move);
  return change == 0 ? 0 : change / norm(Vector<T>(x + move));
}

template <class T>
void Subspace<T>::add(Vector<T> v) {
  const double before = norm(v);
  for (int pass = 0; pass < 2; ++pass) {
    for (const Vector<T>& earlier : basis_) remove_component(earlier, v);
  }
  if (!(norm(v) > least_new_part * before)) return;
  basis_.push_back(v / norm(v));

  const Index k = size() - 1;
  const auto extend = [&](const Operator<T>& op, double unit, Matrix<T>& gram) {
    Vector<T> image = product(op, false, basis_[k]) / unit;
    const Vector<T> back = product(op, true, image) / unit;
    gram.conservativeResize(k + 1, k + 1);
    for (Index j = 0; j < k; ++j) {
      gram(j, k) = inner_product(basis_[j].data(), back.data(), back.size());
      gram(k, j) = conj(gram(j, k));
    }
    gram(k, k) = image.squaredNorm();
    return image;
  };
  extend(pencil_.l, pencil_.l_norm, l_gram_);
  moments_.conservativeResize(k + 1);
  moments_[k] = extend(pencil_.a, pencil_.a_norm, a_gram_).dot(data_);
}

template <class T>
void Subspace<T>::shrink(std::span<const double> lams) {
  std::vector<Vector<T>> kept;
  for (const double lam : lams) kept.push_back(solution(lam));
  basis_.clear();
  for (Vector<T>& v : kept) add(std::move(v));
}

template <class T>
Matrix<T> Subspace<T>::whitener(double lam) const {
  if (size() == 0) return {};
  const auto [values, vectors] = hermitian_eigensystem<T>(a_gram_ + lam * lam * l_gram_);
  const Index rank = (values.array() > 16 * epsilon<T> * values.maxCoeff()).count();
  return vectors.rightCols(rank) * values.tail(rank).cwiseSqrt().cwiseInverse().asDiagonal();
}

template <class T>
Vector<T> Subspace<T>::solution(double lam) const {
  Vector<T> x = Vector<T>::Zero(pencil_.a.cols());
  if (size() == 0) return x;
  const Matrix<T> w = whitener(lam);
  const Vector<T> y = w.lazyProduct(Vector<T>(w.adjoint().lazyProduct(moments_)));
  for (Index j = 0; j < size(); ++j) add_scaled<T>(y[j], basis_[j].data(), x.data(), x.size());
  return x;
}

template <class T>
PowerDistribution Subspace<T>::distribution(double lam) const {
  if (size() == 0) return {{}, {}, 1};
  const Matrix<T> w = whitener(lam);
  const auto [squares, vectors] =
      hermitian_eigensystem<T>(product<T>(Op::adjoint, w, product<T>(Op::none, a_gram_, w)));
  const Index count = (squares.array() > least_share_in_a).count();
  const Matrix<T> modes = product<T>(Op::none, w, vectors.rightCols(count));

  PowerDistribution result{Vector<double>(count), Vector<double>(count), 0, Vector<double>(count)};
  for (Index i = 0; i < count; ++i) {
    const auto mode = modes.col(i);
    const double in_a = std::sqrt(squares.tail(count)[i]);
    // The null space of L has no finite singular value, and gets a very large one.
    const double in_l = std::sqrt(std::max(std::real(mode.dot(l_gram_.lazyProduct(mode))),
                                           least_share_in_l * mode.squaredNorm()));
    result.nodes[i] = in_a / in_l;
    result.amplitudes[i] = std::abs(mode.dot(moments_)) / in_a;
    result.gains[i] = norm(mode) / in_l;
  }
  result.outside = std::sqrt(std::max(0.0, 1 - result.amplitudes.squaredNorm()));
  return result;
}

#define INSTANTIATE(T) template class Subspace<T>;
WELLPOSED_FOR_DOUBLE_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
