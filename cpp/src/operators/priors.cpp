#include "operators/priors.hpp"

#include <array>
#include <cmath>
#include <numbers>

#include "linalg/dense.hpp"
#include "operators/composite.hpp"
#include "operators/deferred.hpp"
#include "operators/rows.hpp"

namespace wellposed::detail {
namespace {

/// xᵢ = last·xᵢ₋₁ + before·xᵢ₋₂ + deviation·zᵢ
struct Regression {
  double last, before, deviation;
};

/// For the first entry, the second, and all the others. The first two make x stationary.
using Regressions = std::array<Regression, 3>;

Regressions regressions_of(const SignalPrior& prior, Index n) {
  const bool is_matern = prior.kind == SignalPrior::Kind::matern;
  const double rate = (is_matern ? std::numbers::sqrt3 : 1) / prior.length / static_cast<double>(n);
  const double rho = std::exp(-rate), rest = -std::expm1(-2 * rate), sum = 1 + rho * rho;
  if (!is_matern) return {{{0, 0, 1}, {rho, 0, std::sqrt(rest)}, {rho, 0, std::sqrt(rest)}}};
  return {{{0, 0, 1},
           {2 * rho / sum, 0, rest / sum},
           {2 * rho, -rho * rho, rest * std::sqrt(rest / sum)}}};
}

/// z ↦ x
template <class T>
class Autoregression final : public Operator<T> {
 public:
  Autoregression(const SignalPrior& prior, Index n)
      : Operator<T>(n, n), regressions_(regressions_of(prior, n)) {}

 private:
  void multiply(bool adjoint, const T* x, T* y) const override {
    vectorized([=, n = this->rows(), each = regressions_] {
      Wide<T> one = 0,
              two = 0;  // what the next entry gets from those before it, and the next but one
      for (Index k = 0; k < n; ++k) {
        const Index i = adjoint ? n - 1 - k : k;
        const auto [last, before, deviation] = each[std::min<Index>(i, 2)];
        if (adjoint) {
          const Wide<T> value = Wide<T>(x[i]) + one;
          one = two + last * value;
          two = before * value;
          y[i] = static_cast<T>(deviation * value);
        } else {
          const Wide<T> value = last * one + (before * two + deviation * Wide<T>(x[i]));
          two = one;
          one = value;
          y[i] = static_cast<T>(value);
        }
      }
    });
  }

  double cost() const override { return 10 * static_cast<double>(this->rows()); }

  Regressions regressions_;
};

/// x ↦ z, what each entry has beyond its prediction from those before it.
template <class T>
class Innovations final : public Operator<T>, RowSource<T> {
 public:
  Innovations(const SignalPrior& prior, Index n)
      : Operator<T>(n, n), regressions_(regressions_of(prior, n)) {}

 private:
  /// Calls f(column, coefficient) for the entries of a row.
  template <class F>
  void for_entries(Index i, const F& f) const {
    const auto [last, before, deviation] = regressions_[std::min<Index>(i, 2)];
    if (before != 0) f(i - 2, narrow<T>(-before / deviation));
    if (last != 0) f(i - 1, narrow<T>(-last / deviation));
    f(i, narrow<T>(1 / deviation));
  }

  void multiply(bool adjoint, const T* x, T* y) const override {
    std::fill_n(y, this->rows(), T(0));
    for (Index i = 0; i < this->rows(); ++i) {
      for_entries(i, [&](Index j, Real<T> c) { y[adjoint ? j : i] += c * x[adjoint ? i : j]; });
    }
  }

  Row<T> row(Index i, RowBuffer<T>& buffer) const override {
    buffer.clear();
    for_entries(i, [&](Index j, Real<T> c) { buffer.accumulate(j, c); });
    return buffer.row();
  }

  const RowSource<T>* row_source() const override { return this; }
  double cost() const override { return 3 * static_cast<double>(this->rows()); }

  Regressions regressions_;
};

/// A Gaussian has fallen to 1e-12 at so many lengths, and so has its Fourier transform.
constexpr double gaussian_reach = 7.5;

/// The Gaussian's Fourier series, with a period so long that its copies do not overlap. The columns
/// are the constant, and then a cosine and a sine for each frequency.
Matrix<double> gaussian_root(double length, Index n) {
  const double step = 2 * std::numbers::pi / (1 + gaussian_reach * length);
  const auto frequencies = static_cast<Index>(gaussian_reach / (length * step)) + 1;
  Vector<double> amplitudes(frequencies + 1);
  for (Index k = 0; k <= frequencies; ++k)
    amplitudes[k] =
        k == 0 ? std::sqrt(0.5) : std::exp(-abs2(static_cast<double>(k) * step * length) / 4);
  amplitudes.normalize();

  Matrix<double> root(n, 2 * frequencies + 1), turn(n, 2), wave = Matrix<double>::Zero(n, 2);
  for (Index i = 0; i < n; ++i) {
    const double angle = step * static_cast<double>(i) / static_cast<double>(n);
    turn(i, 0) = std::cos(angle);
    turn(i, 1) = std::sin(angle);
  }
  wave.col(0).setOnes();
  root.col(0).setConstant(amplitudes[0]);
  for (Index k = 1; k <= frequencies; ++k) {
    vectorized(
        [=, by = turn.data(), own = wave.data(), out = &root(0, 2 * k - 1), size = amplitudes[k]] {
#pragma GCC ivdep
          for (Index i = 0; i < n; ++i) {
            const Complex next = times<Complex>({own[i], own[n + i]}, {by[i], by[n + i]});
            own[i] = next.real();
            own[n + i] = next.imag();
            out[i] = size * next.real();
            out[n + i] = size * next.imag();
          }
        });
  }
  return root;
}

/// C⁺. A solver works with the root itself, so this is formed only if an analysis asks for ‖Lx‖.
template <class T>
class InverseRoot final : public Operator<T>, public HasRoot<T> {
 public:
  InverseRoot(Shared<T> c, double length)
      : Operator<T>(c->cols(), c->rows()), HasRoot<T>{c}, inverse_([length, n = c->rows()] {
          const Svd<double> f = svd<double>(gaussian_root(length, n));
          const auto values = f.s.array();
          const Vector<double> inverses = (values > epsilon<T> * f.s[0]).select(1 / values, 0.0);
          const Matrix<double> scaled = (f.U * inverses.asDiagonal()).transpose();
          return own_dense<T>(product<double>(Op::none, f.V, scaled).template cast<T>());
        }) {}

 private:
  void multiply(bool adjoint, const T* x, T* y) const override {
    Access::multiply(*inverse_, adjoint, x, y);
  }
  double cost() const override { return Access::cost(*this->root); }

  Deferred<T> inverse_;
};

}  // namespace

template <class T>
Shared<T> root_of(const SignalPrior& prior, Index n) {
  if (prior.is_markov()) return std::make_shared<Autoregression<T>>(prior, n);
  return own_dense<T>(gaussian_root(prior.length, n).template cast<T>());
}

template <class T>
Shared<T> penalty_of(const SignalPrior& prior, Index n) {
  if (prior.is_markov()) return std::make_shared<Innovations<T>>(prior, n);
  return std::make_shared<InverseRoot<T>>(root_of<T>(prior, n), prior.length);
}

#define INSTANTIATE(T)                                      \
  template Shared<T> root_of<T>(const SignalPrior&, Index); \
  template Shared<T> penalty_of<T>(const SignalPrior&, Index);
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
