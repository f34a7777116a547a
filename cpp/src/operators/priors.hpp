// Stationary Gaussian priors on a signal, and the penalties that go with them.
//
// A prior with the covariance CCᴴ says that x = Cz for a white z. Its penalty is ‖z‖, so L = C⁺.
// Each has the variance 1, and a correlation that depends on the distance d along x, which runs
// from 0 to 1.
#pragma once

#include "operators/protocol.hpp"

namespace wellposed::detail {

struct SignalPrior {
  enum class Kind {
    exponential,  ///< exp(−d/ℓ): first-order autoregression. x is continuous, but rough.
    matern,       ///< (1 + √3 d/ℓ) exp(−√3 d/ℓ): second-order autoregression. x has a slope.
    gaussian,     ///< exp(−d²/2ℓ²). x is smooth, and lies in a space of few dimensions.
  };

  const char* name;
  Kind kind;
  double length;  ///< ℓ

  /// Whether L is banded and invertible. Constraints need that, since they push x out of any
  /// smaller space.
  bool is_markov() const { return kind != Kind::gaussian; }
};

inline constexpr SignalPrior signal_priors[] = {
    {"exponential", SignalPrior::Kind::exponential, 0.5},
    {"Matern 3/2", SignalPrior::Kind::matern, 0.5},
    {"Gaussian, length 0.025", SignalPrior::Kind::gaussian, 0.025},
    {"Gaussian, length 0.05", SignalPrior::Kind::gaussian, 0.05},
    {"Gaussian, length 0.1", SignalPrior::Kind::gaussian, 0.1},
    {"Gaussian, length 0.2", SignalPrior::Kind::gaussian, 0.2},
    {"Gaussian, length 0.4", SignalPrior::Kind::gaussian, 0.4},
    {"Gaussian, length 0.8", SignalPrior::Kind::gaussian, 0.8}};

/// C, with n rows. A product with it takes O(n).
template <class T>
Shared<T> root_of(const SignalPrior& prior, Index n);

/// L
template <class T>
Shared<T> penalty_of(const SignalPrior& prior, Index n);

/// A base of the penalties that are infinite outside the range of their root C.
template <class T>
struct HasRoot {
  Shared<T> root;
};

}  // namespace wellposed::detail
