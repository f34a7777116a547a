// The linear system of each step: (w₀AᴴA + w₁KᴴK + w₂I) x = rhs, with weights that seldom change.
#pragma once

#include <array>

#include "operators/protocol.hpp"
#include "wellposed/proximal/methods.hpp"

namespace wellposed::detail {

/// The three things that the objective judges: Ax, Kx and x itself.
enum Part : std::size_t { data_part, penalty_part, bounds_part };
inline constexpr std::array all_parts{data_part, penalty_part, bounds_part};

template <class Value>
using ByPart = std::array<Value, 3>;

/// A and K in units that keep every square in range, with what solves their system. Threads share
/// it.
template <class T>
class NormalSystem {
 public:
  /// A null `k` is the identity. Without `fast`, the cosine transform serves where it can. The
  /// arguments must outlive it.
  NormalSystem(const Operator<T>& a, const Operator<T>* k, const FastTransform<T>* fast);

  /// y = Mx or Mᴴx for a part's matrix M.
  void multiply(Part part, bool adjoint, const T* x, T* y) const;
  Index rows(Part part) const { return matrices[part] ? matrices[part]->rows() : unknowns; }

  Index unknowns;
  ByPart<Shared<T>> matrices;  ///< Null for the identity.
  ByPart<double> units;        ///< By which the caller's matrices have been divided.
  ByPart<double> norms;

  /// AᴴA and KᴴK in those units, as far as a fast transform diagonalizes them.
  struct Diagonals {
    /// The values are squares·scale². The arrays are the transform's own.
    struct Values {
      std::span<const double> squares;
      double scale;
    };
    std::array<Values, 2> values;
    std::function<void(VectorOut<T> x, VectorIn<Real<T>> gains)> filter;
    bool is_exact;
    bool is_aliased = false;  ///< As in CosineModel.
  };
  std::optional<Diagonals> transform;

  std::array<Matrix<Wide<T>>, 2> grams;  ///< AᴴA and KᴴK, if a Cholesky factor is the best way.
};

template <class T>
class NormalSolver {
 public:
  /// An approximate solution, and what it makes of the left side if the solver needs that.
  struct Guess {
    Vector<T> x, image = {};
  };

  virtual ~NormalSolver() = default;

  /// After this, the image of each guess must be emptied.
  virtual void set_weights(const ByPart<double>& weights) = 0;

  /// Improves the guess, overwrites `rhs`, and returns the norm of the residual that is left.
  /// `work` must have room for Ax or Kx. The solver overwrites it, and may make it larger.
  virtual double solve(Vector<T>& rhs, Guess& guess, Vector<T>& work) = 0;
};

/// For one thread.
template <class T>
std::unique_ptr<NormalSolver<T>> make_normal_solver(const NormalSystem<T>& system);

}  // namespace wellposed::detail
