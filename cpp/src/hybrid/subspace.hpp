// A small subspace that holds Tikhonov's solution, for any L, over a range of λ.
//
// It grows by the correction that CGLS on [A; λL] finds at one λ after another, which makes it a
// rational Krylov subspace. A handful of vectors then serve for every λ in between.
#pragma once

#include <vector>

#include "iterative/probes.hpp"
#include "operators/cosine_model.hpp"

namespace wellposed::detail {

/// A and L with their norms. In a Subspace both count as scaled to norm 1, and λ to match.
template <class T>
struct Pencil {
  const Operator<T>& a;
  const Operator<T>& l;
  double a_norm, l_norm;
  const CosineModel<T>* model;  ///< Null if there is none.
};

template <class T>
class Subspace {
 public:
  /// How closely to solve: enough to know the objective's value, or to gain some digits of x.
  enum class Accuracy { value, solution };

  /// `data` has norm 1.
  Subspace(const Pencil<T>& pencil, Vector<T> data) : pencil_(pencil), data_(std::move(data)) {}

  Index size() const { return std::ssize(basis_); }

  /// Adds the correction to the solution at λ. Returns its size relative to that solution, or
  /// infinity if that accuracy was not reached.
  double expand(double lam, Accuracy accuracy);
  /// Restarts from the solutions at some λ.
  void shrink(std::span<const double> lams);

  Vector<T> solution(double lam) const;
  /// How the data are spread over the generalized singular values, most accurately near λ.
  PowerDistribution distribution(double lam) const;

 private:
  /// Coordinates in which AᴴA + λ²LᴴL is the identity.
  Matrix<T> whitener(double lam) const;
  void add(Vector<T> v);

  const Pencil<T>& pencil_;
  Vector<T> data_;
  std::vector<Vector<T>> basis_;  // V, orthonormal
  Matrix<T> a_gram_, l_gram_;     // VᴴAᴴAV and VᴴLᴴLV: storing AV and LV would take four times V
  Vector<T> moments_;             // VᴴAᴴb
};

}  // namespace wellposed::detail
