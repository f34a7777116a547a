// The terms that judge y = Ax.
#pragma once

#include <cmath>

#include "core/errors.hpp"
#include "proximal/term.hpp"
#include "wellposed/proximal/methods.hpp"

namespace wellposed::detail {

/// What the rest of the library may ask about a misfit, in the place of its name.
struct MisfitTraits {
  /// It scales like b and not like b², takes a background, and implies x ≥ 0.
  bool is_for_counts = false;
  /// It depends on the noise level, and withstands data that lie far beyond that.
  bool is_robust = false;
};

inline MisfitTraits misfit_traits(Misfit misfit) {
  return {.is_for_counts = misfit == Misfit::poisson, .is_robust = misfit == Misfit::huber};
}

/// One column of b. Only counts have a background.
template <class T>
struct Observations {
  Vector<T> b;
  Vector<Real<T>> weights = {};  ///< Empty means ones.
  Vector<Real<T>> background = {};

  Real<T> weight(Index i) const { return weights.size() > 0 ? weights[i] : 1; }

  /// W(b − background − y)
  Vector<T> residual(const Vector<T>& y) const {
    Vector<T> r = b - y;
    if (background.size() > 0) r -= background;
    if (weights.size() > 0) r.array() *= weights.array();
    return r;
  }
};

/// A sum over the data. `Law` gives the proximal map of one datum's part, as
/// law(v, step, b, weight, background).
template <class T, class Law>
class MisfitTerm final : public Term<T> {
 public:
  /// The data must outlive it.
  MisfitTerm(const Observations<T>& data, Law law) : data_(data), law_(law) {}

  void apply_proximal_map(const Piece<T>& v, Real<T> step) const override {
    using R = Real<T>;
    const auto part = [&](const Vector<R>& all) {
      return all.size() > 0 ? &all[v.first] : nullptr;
    };
    const R* weights = part(data_.weights);
    const R* background = part(data_.background);
    vectorized([=, z = v.data, count = v.count, b = &data_.b[v.first], law = law_] {
      for (Index i = 0; i < count; ++i) {
        z[i] = law(z[i], step, b[i], weights ? weights[i] : 1, background ? background[i] : 0);
      }
    });
  }

 private:
  const Observations<T>& data_;
  Law law_;
};

/// ½|w(y − b)|² up to |w(y − b)| = `corner`, and linear beyond. An infinite corner gives squares.
template <class T>
struct HuberLaw {
  using R = Real<T>;
  R corner;

  WELLPOSED_INLINE T operator()(T v, R step, T b, R weight, R) const {
    // Squares would pull v this far towards b. The linear part pulls no further than the limit.
    const R stiffness = step * weight * weight;
    const T pull = (v - b) * (stiffness / (1 + stiffness));
    return v - pull + shrink(pull, weight > 0 ? step * weight * corner : 0);
  }
};

/// w(y − b log y), where y includes the background.
template <class R>
struct PoissonLaw {
  WELLPOSED_INLINE R operator()(R v, R step, R b, R weight, R background) const {
    // The greater root of y² − 2py − q, in the form that does not cancel.
    const R p = (v + background - step * weight) / 2;
    const R q = step * weight * b;
    const R far = std::abs(p) + std::sqrt(p * p + q);
    return weight > 0 ? (p >= 0 ? far : q / far) - background : v;
  }
};

/// Huber's corner, in deviations. It keeps 95% of the efficiency of squares under Gaussian noise.
inline constexpr double huber_corner = 1.345;

/// The term of a misfit, for data that must outlive it and have the noise level η.
template <class T>
std::shared_ptr<const Term<T>> misfit_term(Misfit misfit, const Observations<T>& data, double eta) {
  const auto with_law = [&]<class Law>(Law law) {
    return std::make_shared<MisfitTerm<T, Law>>(data, law);
  };
  switch (misfit) {
    case Misfit::squares:
      return with_law(HuberLaw<T>{narrow<T>(infinity)});
    case Misfit::huber:
      return with_law(HuberLaw<T>{narrow<T>(huber_corner * eta)});
    case Misfit::poisson:
      if constexpr (!is_complex<T>) return with_law(PoissonLaw<T>{});
  }
  reject("this misfit does not suit the type of the data");
}

}  // namespace wellposed::detail
