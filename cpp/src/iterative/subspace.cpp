#include "iterative/subspace.hpp"

#include <algorithm>
#include <cmath>

#include "core/interrupt.hpp"
#include "core/linalg.hpp"
#include "core/vectors.hpp"
#include "iterative/cgls.hpp"
#include "operators/composite.hpp"

namespace wellposed::detail {

template <class T>
double Subspace<T>::expand(double lam, Accuracy accuracy) {
  const auto& [a, l, a_norm, l_norm] = pencil_;
  const Shared<T> s = stack(borrow(a), borrow(l), lam * a_norm / l_norm);
  const Vector<T> x = solution(lam);
  Vector<T> residual = -product(*s, false, x);
  residual.head(a.rows()) += a_norm * data_;

  Cgls<T> cgls({*s, residual, {}});
  const double first_gradient = cgls.gradient_norm();
  std::vector<double> values;  // of the objective, which is 1 at x = 0
  const auto is_reached = [&] {
    if (accuracy == Accuracy::solution) return cgls.gradient_norm() <= 1e-3 * first_gradient;
    const double now = values.emplace_back(abs2(cgls.norms().residual_norm / pencil_.a_norm));
    const Index lag = std::max<Index>(4, std::ssize(values) / 4);
    return std::ssize(values) > lag && values.rbegin()[lag] - now <= 1e-4 * std::min(now, 1 - now);
  };
  constexpr Index most_steps = 1000;
  Index steps = 0;
  for (; steps < most_steps && !is_reached() && cgls.step(); ++steps) check_interrupt();

  const double change = norm(cgls.x());
  add(cgls.x());
  return steps == most_steps ? infinity : change == 0 ? 0 : change / norm(Vector<T>(x + cgls.x()));
}

template <class T>
void Subspace<T>::add(Vector<T> v) {
  const double before = norm(v);
  for (int pass = 0; pass < 2; ++pass) {
    for (const Vector<T>& earlier : basis_) remove_component(earlier, v);
  }
  if (!(norm(v) > 1e-10 * before)) return;
  basis_.push_back(v / norm(v));

  const Index k = size() - 1;
  const auto extend = [&](const Operator<T>& op, double unit, Matrix<T>& gram) {
    Vector<T> image = product(op, false, basis_[k]) / unit;
    const Vector<T> back = product(op, true, image) / unit;
    gram.conservativeResize(k + 1, k + 1);
    for (Index j = 0; j < k; ++j) gram(k, j) = conj(gram(j, k) = basis_[j].dot(back));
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
  const Index count = (squares.array() > 1e-12).count();
  const Matrix<T> modes = product<T>(Op::none, w, vectors.rightCols(count));

  PowerDistribution result{Vector<double>(count), Vector<double>(count), 0, Vector<double>(count)};
  for (Index i = 0; i < count; ++i) {
    const auto mode = modes.col(i);
    const double in_a = std::sqrt(squares.tail(count)[i]);
    // The null space of L has no finite singular value, and gets a very large one.
    const double in_l = std::sqrt(
        std::max(std::real(mode.dot(l_gram_.lazyProduct(mode))), 1e-10 * mode.squaredNorm()));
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
