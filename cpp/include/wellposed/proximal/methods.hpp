// Misfits and penalties that are not quadratic: sharp edges, sparse spikes, outliers and counts.
//
// Each column of b is a problem of its own, with its own λ. For weights or missing data, pass a
// Weighted operator, its data, and its count of missing data.
#pragma once

#include "wellposed/iterative/methods.hpp"

namespace wellposed {

/// With r = Ax − b.
enum class Misfit {
  squares,  ///< ½‖r‖²
  huber,    ///< Σ r²/2 up to |r| = 1.345η, and linear beyond. η is estimated if it is not given.
  poisson,  ///< Σ (y − b log y) for y = Ax + background. It implies x ≥ 0.
};

/// A fast transform V, such as a DCT, with AᴴA ≈ V diag(a) Vᴴ and KᴴK ≈ V diag(k) Vᴴ. K is the
/// penalty's matrix: the gradient, L or the identity.
template <class T>
struct FastTransform {
  std::span<const double> a, k;
  /// x ← V diag(gains) Vᴴx. It is called only on the thread that called the solver.
  std::function<void(VectorOut<T> x, VectorIn<Real<T>> gains)> filter;
  /// Whether the two hold exactly. Otherwise it serves as a preconditioner.
  bool is_exact = false;
  /// A weight for each datum, which A and b do not hold, so that they keep their structure.
  std::span<const double> weights = {};
};

template <class T>
struct ProximalOptions {
  Misfit misfit = Misfit::squares;
  MatrixView<double> background = {};  ///< One column, or one for each column of b.
  MatrixView<T> prior = {};            ///< Likewise. The penalty is on x − prior.
  Box bounds = {};
  PerColumn noise_std = unknown;
  Index missing = 0;

  /// On the relative primal and dual residuals. The defaults suit the size of the problem.
  std::optional<double> tolerance = {};
  std::optional<Index> max_iter = {};
  /// Called after each step at the final λ. Return true to stop that column.
  std::function<bool(Index column, VectorIn<T> x)> callback = {};
  std::function<void()> progress = {};  ///< Called after every step.

  std::span<const Index> layout = {};  ///< The row-major shape of b if it is an image or a volume.
  std::optional<FastTransform<T>> transform = {};
  /// A faster way than `solve` to the report of Tikhonov's default, for the data and noise level
  /// given. Its L should be K, and must be if the penalty is quadratic.
  std::function<Report(VectorIn<T> b, double noise_std)> pilot = {};

  /// A guess at x, with one column or one for each column of b. It saves steps at a given λ, and
  /// never changes the problem.
  MatrixView<T> start = {};
};

template <class T>
using ProximalOptionsIn = std::type_identity_t<const ProximalOptions<T>&>;

struct TvOptions {
  std::span<const Index> shape = {};   ///< Of the row-major x. Empty means a line.
  bool isotropic = true;               ///< The 2-norm of each gradient, or else its 1-norm.
  std::span<const double> steps = {};  ///< The sides of a cell, one for each axis. Empty means 1.
};

// λ is chosen by the default rule, or by any other that judges the residual and the trace alone.

/// Minimizes the misfit plus λ Σ‖(∇x)ⱼ‖, with forward differences and none across the edge.
template <class T>
Solution<T> tv(const Operator<T>& a, MatrixIn<T> b, const Parameter& lam = {},
               ProximalOptionsIn<T> options = {}, const TvOptions& method = {});

/// Minimizes the misfit plus λ‖Lx‖₁. A null `l` is the identity, and then zeros are exact.
/// A complex entry counts by its modulus, also where `l` is the RealParts of a complex L.
template <class T>
Solution<T> l1(const Operator<T>& a, MatrixIn<T> b, const Parameter& lam = {},
               ProximalOptionsIn<T> options = {},
               std::type_identity_t<const Operator<T>*> l = nullptr);

/// Minimizes the misfit plus ½λ²‖Lx‖². For squares, `solve` does the same faster.
template <class T>
Solution<T> tikhonov(const Operator<T>& a, MatrixIn<T> b, const Parameter& lam,
                     ProximalOptionsIn<T> options,
                     std::type_identity_t<const Operator<T>*> l = nullptr);

template <class T>
struct RichardsonLucyOptions {
  MatrixView<double> background = {};  ///< One column, or one for each column of b.
  std::function<Report(VectorIn<T> b, double noise_std)> pilot = {};  ///< As above.
};

/// k steps of x ← x·Aᵀ(b/y)/Aᵀ1 with y = Ax + background, from x0 or else from a constant. A and b
/// must not be negative. T is float or double.
template <class T>
Solution<T> richardson_lucy(const Operator<T>& a, MatrixIn<T> b, const Parameter& k = {},
                            IterativeOptionsIn<T> options = {},
                            std::type_identity_t<const RichardsonLucyOptions<T>&> method = {});

}  // namespace wellposed
