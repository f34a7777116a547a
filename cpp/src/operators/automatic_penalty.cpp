#include "operators/automatic_penalty.hpp"

#include "operators/composite.hpp"
#include "operators/priors.hpp"
#include "operators/structure.hpp"
#include "wellposed/operators/difference.hpp"

namespace wellposed {
namespace detail {
namespace {

template <class T>
class Undecided final : public Operator<T> {
 public:
  explicit Undecided(Index n) : Operator<T>(n, n) {}

 private:
  void multiply(bool, const T*, T*) const override { reject_undecided(); }
  double cost() const override { return static_cast<double>(this->rows()); }
};

template <class T>
struct Decided final : Handle<T> {
  explicit Decided(const NamedPenalty<T>& penalty) : Handle<T>(penalty.l), name(penalty.name) {}

  const char* name;
};

/// Null unless the grid has two axes that are longer than 1.
template <class T>
Shared<T> gradient_on(std::span<const Index> grid, bool periodic) {
  Shared<T> gradient;
  int axes = 0;
  for (Index before = 1, after = size_of(grid); const Index length : grid) {
    after /= length;
    if (length == 1) continue;
    const Shared<T> block = std::make_shared<Difference<T>>(
        length, DifferenceOptions{.periodic = periodic, .before = before, .after = after});
    gradient = axes++ > 0 ? stack(gradient, block) : block;
    before *= length;
  }
  return axes > 1 ? gradient : nullptr;
}

template <class T>
Shared<T> penalty_for(const Operator<T>& a, std::span<const double> weights) {
  require(weights.empty() || std::ssize(weights) == a.rows(), "weights must have ", a.rows(),
          " entries, got ", weights.size());
  if (const auto own = own_penalty(a, weights)) return std::make_shared<Decided<T>>(*own);
  if (const Shared<T> gradient = gradient_on<T>(Access::stationary(a).grid, is_periodic(a)))
    return std::make_shared<Decided<T>>(NamedPenalty<T>{gradient_name, gradient});
  return std::make_shared<Undecided<T>>(a.cols());
}

}  // namespace

void reject_undecided() {
  reject(
      "for a signal, L='auto' works only in solve, tikhonov and factorize, and with no lam, k, "
      "callback or other misfit; otherwise give the penalty, such as differences of order 1");
}

template <class T>
bool is_undecided(const Operator<T>* l) {
  return l && dynamic_cast<const Undecided<T>*>(&Access::body(*l));
}

template <class T>
const char* decided_name(const Operator<T>* l) {
  const auto* decided = Access::find<Decided<T>>(l);
  return decided ? decided->name : nullptr;
}

template <class T>
Shared<T> signal_penalty(std::string_view name, Index n) {
  for (const SignalPrior& prior : signal_priors) {
    if (name == prior.name) return penalty_of<T>(prior, n);
  }
  if (name == identity_name) return nullptr;
  require(name == differences_name || name == periodic_name, "there is no penalty named '", name,
          "'");
  return std::make_shared<Difference<T>>(n, DifferenceOptions{.periodic = name == periodic_name});
}

}  // namespace detail

template <class T>
AutomaticPenalty<T>::AutomaticPenalty(const Operator<T>& a, std::span<const double> weights)
    : detail::Handle<T>(detail::penalty_for(a, weights)) {}

template <class T>
AutomaticPenalty<T>::AutomaticPenalty(Index n)
    : detail::Handle<T>(std::make_shared<detail::Undecided<T>>(n)) {}

#define INSTANTIATE(T)                                                           \
  template bool detail::is_undecided(const Operator<T>*);                        \
  template const char* detail::decided_name(const Operator<T>*);                 \
  template detail::Shared<T> detail::signal_penalty<T>(std::string_view, Index); \
  template class AutomaticPenalty<T>;
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed
