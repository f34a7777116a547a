// What solvers may ask of an AutomaticPenalty.
#pragma once

#include <optional>
#include <string_view>

#include "operators/protocol.hpp"
#include "wellposed/operators/automatic_penalty.hpp"

namespace wellposed::detail {

// The words of Report::penalty, beside those of priors.hpp and of the operators' own penalties.
inline constexpr const char* identity_name = "identity";
inline constexpr const char* differences_name = "first differences";
inline constexpr const char* periodic_name = "periodic differences";
inline constexpr const char* gradient_name = "gradient";

template <class T>
struct NamedPenalty {
  const char* name;
  Shared<T> l;
};

/// A base of the operators that may name their own penalty.
template <class T>
class HasPenalty {
 public:
  /// For data with these weights. Empty ones are all 1.
  virtual std::optional<NamedPenalty<T>> penalty(std::span<const double> weights) const = 0;

 protected:
  ~HasPenalty() = default;
};

template <class T>
std::optional<NamedPenalty<T>> own_penalty(const Operator<T>& a, std::span<const double> weights) {
  const auto* own = Access::find<HasPenalty<T>>(&a);
  return own ? own->penalty(weights) : std::nullopt;
}

/// Whether the data are yet to choose this penalty, which is then no matrix. `l` may be null.
template <class T>
bool is_undecided(const Operator<T>* l);

/// The words for an AutomaticPenalty that A has decided, and otherwise null.
template <class T>
const char* decided_name(const Operator<T>* l);

/// The L that a Report names, for a signal of n entries. It is null for the identity.
template <class T>
Shared<T> signal_penalty(std::string_view name, Index n);

/// Says what an undecided penalty needs.
[[noreturn]] void reject_undecided();

}  // namespace wellposed::detail
