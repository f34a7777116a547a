// The alternating direction method of multipliers, for the sum g₀(Ax) + g₁(Kx) + g₂(x).
//
// A part that is not quadratic gets a copy z of its argument Mx, a multiplier u and a stiffness ρ.
// One step is
//
//     x ← argmin Σ ½ρ‖Mx − z + u‖² plus the quadratic parts,
//     z ← prox(Mx + u),   u ← u + Mx − z.
//
// It stops when the primal residuals Mx − z are small beside z, and the dual residual ρMᴴΔz is
// small beside the multipliers ρMᴴu. Each ρ is set so that its two residuals fall together. See
// Boyd, Parikh, Chu, Peleato and Eckstein, Foundations and Trends in Machine Learning 3 (2011).
#pragma once

#include "core/function_ref.hpp"
#include "proximal/normal_system.hpp"
#include "proximal/term.hpp"

namespace wellposed::detail {

/// One objective, and how far its minimization has come. A part with no term is ½‖Mx − target‖².
template <class T>
struct AdmmState {
  struct Split {
    std::shared_ptr<const Term<T>> term;
    Vector<T> z, aim;  // the second is z − u, where the next x should put Mx
  };

  typename NormalSolver<T>::Guess guess;
  ByPart<Split> splits;
  Vector<T> back_projection;  ///< Aᴴb, if the misfit has no term. Any other target is zero.

  /// Frees what only a further step would need.
  void keep_only_solution() {
    for (Split& split : splits) split.aim.resize(0);
    guess.image.resize(0);
    back_projection.resize(0);
  }
};

template <class T>
class Admm {
 public:
  struct Result {
    Stop stop;
    Index steps;
  };

  /// The system must outlive it.
  explicit Admm(const NormalSystem<T>& system);

  /// Starts afresh from x, or from zero if that is empty. `stiffness` is the first ρ of each part
  /// that has a term.
  void begin(AdmmState<T>& state, const ByPart<double>& stiffness, const Vector<T>& x = {});

  /// Minimizes with these factors on the three parts, from where the states are. The first state
  /// decides every ρ and when to stop, and any others keep in step with it. `after_step` returns
  /// true to stop.
  Result run(std::span<AdmmState<T>> states, const ByPart<double>& strengths, double tolerance,
             Index max_iter, FunctionRef<bool()> after_step);

 private:
  /// The squared norms of one part's vectors, and of their last changes.
  struct Sizes {
    double z = 0, u = 0, z_change = 0, u_change = 0;
  };
  /// Relative ones, for each part.
  struct Residuals {
    ByPart<double> primal{}, dual{};
    double worst = 0;
  };

  void find_multipliers(AdmmState<T>& state);
  /// Returns the norm of the residual of the linear system.
  double update_x(AdmmState<T>& state);
  Sizes update_split(AdmmState<T>& state, Part part, bool measures);
  Residuals residuals(const AdmmState<T>& state, const ByPart<Sizes>& sizes, double left) const;
  /// Returns whether it changed any ρ.
  bool balance(std::span<AdmmState<T>> states, const Residuals& found);
  double within_range(Part part, double stiffness) const;
  void set_weights(std::span<AdmmState<T>> states);

  const NormalSystem<T>& system_;
  std::unique_ptr<NormalSolver<T>> solver_;
  ByPart<double> strengths_{}, stiffness_{}, weights_{};
  double curvature_ = 1;
  bool lacks_multipliers_ = false;
  Vector<T> rhs_, work_;
};

}  // namespace wellposed::detail
