// What solvers may ask of an operator beyond its checked products.
#pragma once

#include "core/copy.hpp"
#include "core/errors.hpp"
#include "core/memory.hpp"
#include "core/scalars.hpp"
#include "operators/weighting.hpp"
#include "wellposed/operators/handle.hpp"

namespace wellposed::detail {

/// u ← a·DAv + c·u, then w ← AᴴDu, with D = diag(row_scale) or I.
///
/// This is the body of a Golub-Kahan step. Entry i of the new u depends on row i alone, so a stored
/// matrix can serve both products in one pass over memory. No two of the vectors may overlap.
template <class T>
struct FusedStep {
  Real<T> a;
  const T* v;
  Real<T> c;
  T* u;
  T* w;
  T* spare;  ///< Work space as long as u.
  const Real<T>* row_scale = nullptr;

  /// Given (Av)ᵢ, updates uᵢ and returns (Du)ᵢ.
  T update(Index i, T product) const {
    const Real<T> d = row_scale ? row_scale[i] : 1;
    u[i] = a * d * product + c * u[i];
    return d * u[i];
  }
};

/// Where the data and the unknowns of a survey lie.
struct Survey {
  /// If the stations fill a rectangular grid, its shape, and each one's row-major place in it.
  Shape grid = {};
  std::vector<Index> places = {};
  std::vector<Index> inactive = {};  ///< The cells that A ignores, in which x is to be zero.
};

/// A cheap approximation of AᴴA: weight²·BᴴB, for a B with which that acts alike all over a grid.
template <class T>
struct Stationary {
  const Operator<T>* part = nullptr;
  std::span<const Index> grid = {};  ///< The shape of x. Empty if there is no such B.
  double weight = 1;
  /// Where BᴴB seems weaker than this multiple of its diagonal, it is only irregular.
  double floor = 0;
  const Survey* survey = nullptr;  ///< With or without such a B.

  /// Only a beam has a floor.
  bool is_tomography() const { return floor > 0; }
};

/// The cost of an operator that runs the caller's code, which must stay on the caller's thread.
inline constexpr double foreign_cost = infinity;

struct Access {
  /// y = Ax or Aᴴx, with no checks.
  template <class T>
  static void multiply(const Operator<T>& a, bool adjoint, const T* x, T* y) {
    a.multiply(adjoint, x, y);
  }

  template <class T>
  static void fused_step(const Operator<T>& a, const FusedStep<T>& step) {
    a.fused_step(step);
  }

  /// What a handle forwards to, or null for any other operator.
  template <class T>
  static const Operator<T>* inner(const Operator<T>& a) {
    const auto* handle = dynamic_cast<const Handle<T>*>(&a);
    return handle ? handle->body_.get() : nullptr;
  }

  /// The implementation behind any handles.
  template <class T>
  static const Operator<T>& body(const Operator<T>& a) {
    const Operator<T>* next = inner(a);
    return next ? body(*next) : a;
  }

  /// The first of an operator and those behind it that is a `Kind`, or null. `a` may be null.
  template <class Kind, class T>
  static const Kind* find(const Operator<T>* a) {
    for (; a; a = inner(*a)) {
      if (const auto* found = dynamic_cast<const Kind*>(a)) return found;
    }
    return nullptr;
  }

  /// Null unless the operator is known to have been weighted.
  template <class T>
  static std::shared_ptr<const Weighting> weighting(const Operator<T>& a) {
    const auto* handle = dynamic_cast<const Handle<T>*>(&a);
    if (!handle) return nullptr;
    return handle->weighting_ ? handle->weighting_ : weighting(*handle->body_);
  }

  /// Null if the operator does not know its rows.
  template <class T>
  static const RowSource<T>* row_source(const Operator<T>& a) {
    return a.row_source();
  }

  /// Whether the operator is so large a matrix that a batch should share each pass over it.
  template <class T>
  static bool shares_passes(const Operator<T>& a) {
    return a.shares_passes();
  }

  template <class T>
  static Stationary<T> stationary(const Operator<T>& a) {
    return a.stationary();
  }

  /// The same operator with products in single precision, if those are much faster. Otherwise null.
  /// It must not outlive `a`.
  template <class T>
  static Shared<T> in_single_precision(const Operator<T>& a) {
    return a.in_single_precision();
  }

  /// Roughly the multiply-adds of one product.
  template <class T>
  static double cost(const Operator<T>& a) {
    return a.cost();
  }
};

/// The weighting of A, which also says whether A is a survey. It may be null.
template <class T>
std::shared_ptr<const Weighting> weighting_for_rules(const Operator<T>& a) {
  const auto known = Access::weighting(a);
  if (!Access::stationary(a).survey) return known;
  const auto own = std::make_shared<Weighting>(known ? *known : Weighting{});
  own->is_survey = true;
  return own;
}

/// The same operator, which then says that it has been weighted so. `weighting` may be null.
template <class T>
Shared<T> with_weighting(Shared<T> a, std::shared_ptr<const Weighting> weighting);

/// Up to this condition number, products in single precision leave x a relative error below
/// `allowed`.
inline double most_condition_for_single(double allowed) {
  constexpr double single_error = 1e-6;  // of a product, with a margin of about ten
  return allowed / single_error;
}

/// A, or A in single precision if x needs no smaller a relative error than `allowed`, and the
/// problem has about this condition number.
template <class T>
Shared<T> in_least_precision(const Operator<T>& a, double allowed, double condition) {
  const Shared<T> twin =
      condition <= most_condition_for_single(allowed) ? Access::in_single_precision(a) : nullptr;
  return twin ? twin : borrow(a);
}

/// The same before λ is known. Only a scan is sure to be mildly ill-conditioned.
template <class T>
Shared<T> in_least_precision(const Operator<T>& a, double allowed) {
  constexpr double condition_of_scan = 100;
  if (!Access::stationary(a).is_tomography()) return borrow(a);
  return in_least_precision(a, allowed, condition_of_scan);
}

/// A matrix of this cost or more no longer stays in a core's own cache between products.
inline constexpr double uncached_cost = 2e5;

/// Carries out several steps on one operator by two products with a batch.
template <class T>
void fused_steps(const Operator<T>& a, std::span<const FusedStep<T>> steps);

/// The threads to spread `columns` independent jobs over, each of about `cost` multiply-adds.
int threads_across(Index columns, double cost);

template <class T>
void check_penalty(const Operator<T>& l, Index unknowns) {
  require(l.cols() == unknowns, "L must have ", unknowns, " columns, like A; got ", l.cols());
}

/// The entries of an operator.
template <class T>
void to_dense(const Operator<T>& a, MatrixOut<T> entries);

/// Empty unless the operator is a dense matrix.
template <class T>
MatrixView<T> stored_entries(const Operator<T>& a);

/// Whether it is a dense matrix, perhaps with weights on its rows.
template <class T>
bool is_stored(const Operator<T>& a) {
  return Access::row_source(a) &&
         Access::cost(a) == static_cast<double>(a.rows()) * static_cast<double>(a.cols());
}

template <class T>
Matrix<T> entries_of(const Operator<T>& a);

/// y = Ax or Aᴴx, for one column or many.
template <class T>
void checked_multiply(const Operator<T>& a, bool adjoint, MatrixIn<T> x, MatrixOut<T> y) {
  if (adjoint) {
    a.apply_adjoint(x, y);
  } else {
    a.apply(x, y);
  }
}

/// Ax or Aᴴx
template <class T>
Matrix<T> product(const Operator<T>& a, bool adjoint, MatrixIn<T> x);

}  // namespace wellposed::detail
