// Iterative methods. Their iterates approach x first and amplified noise afterwards, so the number
// of steps k is the regularization parameter.
//
// Each column of b is a problem of its own, with its own k.
#pragma once

#include <cstdint>
#include <functional>

#include "wellposed/core/rules.hpp"
#include "wellposed/operators/operator.hpp"

namespace wellposed {

template <class T>
struct IterativeOptions {
  MatrixView<T> x0 = {};  ///< One column, or one for each column of b. Empty means zero.
  PerColumn noise_std = unknown;
  Index missing = 0;      ///< How many rows of A and b are zero because their datum is missing.
  Index max_iter = 1000;  ///< The most steps that a rule may take.
  /// Called with the column's index and its iterate after each step. Return true to stop it there.
  std::function<bool(Index column, VectorIn<T> x)> callback = {};
  std::span<const Index> layout = {};   ///< The row-major shape of b if it is an image or a volume.
  std::function<void()> progress = {};  ///< Called after each step, at no cost in forming x.
};

template <class T>
using IterativeOptionsIn = std::type_identity_t<const IterativeOptions<T>&>;

struct CglsOptions {
  /// Keep the Krylov basis orthogonal, at the price of storing it.
  bool reorthogonalize = false;
};

/// Minimizes ‖Ax − b‖ over x0 plus the span of Aᴴr, (AᴴA)Aᴴr, …, (AᴴA)ᵏ⁻¹Aᴴr, with r = b − A·x0.
template <class T>
Solution<T> cgls(const Operator<T>& a, MatrixIn<T> b, const Parameter& k = {},
                 IterativeOptionsIn<T> options = {}, const CglsOptions& method = {});

/// The same on the standard form of the penalty L, so that the early iterates have a small
/// ‖L(x − x0)‖. This factorizes L. T is double or Complex.
template <class T>
Solution<T> cgls(const Operator<T>& a, const Operator<T>& l, MatrixIn<T> b, const Parameter& k = {},
                 IterativeOptionsIn<T> options = {}, const CglsOptions& method = {});

struct RrgmresOptions {
  double max_memory = 1 << 30;  ///< The most bytes for one basis, which grows by a vector a step.
};

/// Minimizes ‖Ax − b‖ over x0 plus the span of Ar, A²r, …, Aᵏr, with r = b − A·x0. A must be
/// square, and no datum missing. Aᴴ is used only to estimate the noise, for a rule that needs it
/// and has none.
template <class T>
Solution<T> rrgmres(const Operator<T>& a, MatrixIn<T> b, const Parameter& k = {},
                    IterativeOptionsIn<T> options = {}, const RrgmresOptions& method = {});

template <class T>
struct HybridOptions {
  Parameter lam = {};              ///< λ or its rule, which cannot be NCP or LOOCV.
  const Operator<T>* l = nullptr;  ///< The penalty, for double or Complex. Null means the identity.
  /// The relative error at which x has settled: by default 1e-3, or 1e-8 if λ is given.
  double tolerance = unknown;
  double max_memory = 1 << 29;  ///< The most bytes to spend on basis vectors.
};

/// Minimizes ‖Ax − b‖² + λ²‖L(x − x0)‖² over a growing subspace, choosing λ as it goes. It takes k
/// steps or, without k, as many as x needs to settle.
template <class T>
Solution<T> hybrid(const Operator<T>& a, MatrixIn<T> b, std::optional<PerColumn> k = {},
                   IterativeOptionsIn<T> options = {},
                   std::type_identity_t<const HybridOptions<T>&> method = {});

struct LandweberOptions {
  double relax = unknown;    ///< ω, between 0 and 2/σ₁². By default 1/σ₁², or 1 with an F.
  bool line_search = false;  ///< Take the ω that lowers the residual most: steepest descent.
  /// The polynomials of F = numerator / denominator, constant term first. Empty means 1.
  std::span<const double> numerator = {}, denominator = {};
  Box bounds = {};
};

/// k steps of x ← x + ω F(AᴴA) Aᴴ(b − Ax).
template <class T>
Solution<T> landweber(const Operator<T>& a, MatrixIn<T> b, const Parameter& k = {},
                      IterativeOptionsIn<T> options = {}, const LandweberOptions& method = {});

/// The diagonals of D and M, where aᵢ is a row of A and sⱼ counts the non-zeros in column j.
enum class SirtVariant {
  sart,     ///< 1/Σᵢ|aᵢⱼ| and 1/Σⱼ|aᵢⱼ|
  cimmino,  ///< 1 and 1/(m‖aᵢ‖²)
  cav,      ///< 1 and 1/Σⱼ sⱼ|aᵢⱼ|²
  drop,     ///< 1/sⱼ and 1/‖aᵢ‖²
};

struct SirtOptions {
  SirtVariant variant = SirtVariant::sart;
  /// ω, between 0 and 2/ρ for the spectral radius ρ of DAᴴMA. By default 1.9/ρ.
  double relax = unknown;
  Box bounds = {};
};

/// SIRT's default `max_iter`. Data with 1% noise take it some thousands of steps.
inline constexpr Index sirt_steps = 10'000;

/// k steps of x ← x + ω D AᴴM(b − Ax). If A does not know its rows, only SART works. That costs a
/// product for each row if A has negative or complex entries, and is refused beyond about 30,000
/// rows.
template <class T>
Solution<T> sirt(const Operator<T>& a, MatrixIn<T> b, const Parameter& k = {},
                 IterativeOptionsIn<T> options = {.max_iter = sirt_steps},
                 const SirtOptions& method = {});

/// The rows of one sweep: first to last; that and back again; or all in a new random order.
enum class RowOrder { cyclic, symmetric, random };

struct ArtOptions {
  double relax = 1;  ///< ω, between 0 and 2.
  RowOrder order = RowOrder::cyclic;
  Box bounds = {};
  std::uint64_t seed = 0;
};

/// k sweeps of x ← x + ω (bᵢ − aᵢx) aᵢᴴ / ‖aᵢ‖² over the rows aᵢ, which A must know.
template <class T>
Solution<T> art(const Operator<T>& a, MatrixIn<T> b, const Parameter& k = {},
                IterativeOptionsIn<T> options = {}, const ArtOptions& method = {});

}  // namespace wellposed
