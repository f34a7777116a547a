#include "proximal/objective.hpp"

#include <algorithm>
#include <cmath>

#include "core/batch.hpp"

namespace wellposed::detail {
namespace {

/// At first the penalty's proximal map shrinks by this share of a typical entry of Kx's bound.
constexpr double first_shrinkage = 0.03;

// The first ρ of the bounds, and the least of the penalty, beside the misfit's curvature.
constexpr double first_bounds_stiffness = 0.02;
constexpr double least_penalty_stiffness = 1e-6;

/// Beyond this λ‖L‖/‖A‖, the linear system would lose sight of A, and x hardly changes any more.
constexpr double heaviest_quadratic = 1e5;

}  // namespace

template <class T>
Objective<T>::Objective(const ProximalProblem<T>& problem, Admm<T>& engine, const MatrixView<T>& b,
                        Index column)
    : problem_(problem), engine_(engine), column_(column), bounds_(problem.bounds), states_(1) {
  using R = Real<T>;
  const ProximalOptions<T>& options = problem.options;
  Observations<T>& own = data_.emplace_back(Observations<T>{b.col(column)});
  if (options.transform && !options.transform->weights.empty()) {
    const auto weights = as_vector(options.transform->weights.data(), b.rows());
    weight_unit_ = weights.mean();
    const bool are_equal = weights.minCoeff() == weights.maxCoeff();
    if (!are_equal) own.weights = (weights / weight_unit_).template cast<R>();
  }
  if (options.background.size() > 0) {
    own.background = column_for(options.background, column).template cast<R>();
  }
  if (options.prior.size() > 0) {
    prior_ = column_for(options.prior, column);
    const Vector<T> explained = product(problem.a, false, prior_);
    if (!is_counts()) {
      own.b -= explained;
    } else if (own.background.size() > 0) {
      own.background += explained.real();
    } else {
      own.background = explained.real();
    }
  }

  // Counts that no x can explain would make the misfit infinite, whatever x is.
  for (const Index i : problem.empty_rows) {
    if (own.background.size() > 0 && own.background[i] > 0) continue;
    unexplained_ = std::hypot(unexplained_, own.weight(i) * std::abs(own.b[i]));
    own.b[i] = 0;
  }
  const double size = norm(own.b) / std::sqrt(static_cast<double>(own.b.size()));
  if (std::isnormal(narrow<T>(size))) data_unit_ = narrow<T>(size);
  x_unit_ = data_unit_ / problem.system.units[data_part];
  own.b /= narrow<T>(data_unit_);
  own.background /= narrow<T>(data_unit_);
  for (Vector<R>* side : {&bounds_.lower, &bounds_.upper}) {
    if (prior_.size() > 0 && side->size() > 0) *side -= prior_.real();
    *side /= narrow<T>(x_unit_);
  }

  auto& splits = states_[0].splits;
  splits[penalty_part].term = problem.penalty;
  if (merges_bounds()) {
    splits[penalty_part].term = std::make_shared<WithinBounds<T>>(*problem.penalty, bounds_);
  } else if (!bounds_.empty()) {
    splits[bounds_part].term = std::make_shared<BoundsTerm<T>>(bounds_);
  }
  set_misfit(0);
}

// The misfit scales like b² or, for counts, like b. The penalty scales like λKx or its square.
template <class T>
double Objective<T>::lam_unit() const {
  const double misfit_power = is_counts() ? 1 : 2;
  const double penalty_power = problem_.penalty ? 1 : 2;
  const ByPart<double>& units = problem_.system.units;
  return units[data_part] / units[penalty_part] *
         std::pow(weight_unit_, misfit_power / penalty_power) *
         std::pow(data_unit_, misfit_power / penalty_power - 1);
}

template <class T>
void Objective<T>::start_from(Vector<T> x) {
  problem_.bounds.clip(x);
  if (prior_.size() > 0) x -= prior_;
  start_ = x / narrow<T>(x_unit_);
}

template <class T>
void Objective<T>::set_noise(double eta) {
  noise_ = eta;
  for (std::size_t which = 0; which < states_.size(); ++which) set_misfit(which);
}

template <class T>
void Objective<T>::set_misfit(std::size_t which) {
  const Observations<T>& own = data_[which];
  AdmmState<T>& state = states_[which];
  const Misfit misfit = problem_.options.misfit;
  const bool is_only_term = !problem_.penalty && bounds_.empty();  // the engine needs one at least
  if (misfit != Misfit::squares || own.weights.size() > 0 || is_only_term) {
    state.splits[data_part].term = misfit_term(misfit, own, noise_);
  } else {
    state.back_projection.resize(problem_.system.unknowns);
    problem_.system.multiply(data_part, true, own.b.data(), state.back_projection.data());
  }
}

template <class T>
const Observations<T>& Objective<T>::add_probe(Observations<T> probed) {
  data_.push_back(std::move(probed));
  states_.push_back(states_[0]);
  set_misfit(states_.size() - 1);
  return data_.back();
}

template <class T>
void Objective<T>::drop_probes() {
  states_.resize(1);
  data_.resize(1);
}

template <class T>
ByPart<double> Objective<T>::first_stiffness(double lam) const {
  const NormalSystem<T>& system = problem_.system;
  const double for_x = abs2(system.norms[data_part]);
  const double typical_x = std::sqrt(static_cast<double>(system.rows(data_part)) /
                                     static_cast<double>(system.unknowns)) /
                           system.norms[data_part];
  const double k_norm = system.norms[penalty_part];
  return {1,
          std::max(lam / (first_shrinkage * k_norm * typical_x),
                   least_penalty_stiffness * for_x / abs2(k_norm)),
          first_bounds_stiffness * for_x};
}

template <class T>
typename Admm<T>::Result Objective<T>::solve(double lam, double tolerance, Index max_iter,
                                             bool is_final) {
  if (states_[0].guess.x.size() == 0) {
    for (AdmmState<T>& state : states_) engine_.begin(state, first_stiffness(lam), start_);
  }
  const ProximalOptions<T>& options = problem_.options;
  const auto after_step = [&] {
    if (options.progress) options.progress();
    return is_final && options.callback && options.callback(column_, x());
  };
  const ByPart<double>& norms = problem_.system.norms;
  const double bearable = heaviest_quadratic * norms[data_part] / norms[penalty_part];
  const ByPart<double> strengths{1, problem_.penalty ? lam : abs2(std::min(lam, bearable)),
                                 states_[0].splits[bounds_part].term ? 1.0 : 0.0};
  const auto result = engine_.run(states_, strengths, tolerance, max_iter, after_step);
  if (is_final) states_[0].keep_only_solution();
  return result;
}

template <class T>
const Vector<T>& Objective<T>::best_x(std::size_t which) const {
  const AdmmState<T>& state = states_[which];
  const auto& split = state.splits[merges_bounds() ? penalty_part : bounds_part];
  return split.term ? split.z : state.guess.x;
}

template <class T>
Vector<T> Objective<T>::fitted(std::size_t which) const {
  Vector<T> y(data().b.size());
  problem_.system.multiply(data_part, false, states_[which].guess.x.data(), y.data());
  return y;
}

template <class T>
Vector<T> Objective<T>::x() const {
  Vector<T> whole = best_x(0) * narrow<T>(x_unit_);
  if (prior_.size() > 0) whole += prior_;
  problem_.bounds.clip(whole);
  return whole;
}

template <class T>
void Objective<T>::measure_norms(Report& report) const {
  const NormalSystem<T>& system = problem_.system;
  // The system may hold A in single precision.
  Vector<T> image = product(problem_.a, false, best_x(0)) / narrow<T>(system.units[data_part]);
  image = data().residual(image);
  report.residual_norm = std::hypot(norm(image) * data_unit_, unexplained_) * weight_unit_;

  image.resize(system.rows(penalty_part));
  system.multiply(penalty_part, false, best_x(0).data(), image.data());
  const double size = problem_.penalty ? problem_.penalty->value(image) : norm(image);
  report.solution_norm = size * x_unit_ * system.units[penalty_part];
  require(std::isfinite(report.residual_norm + report.solution_norm),
          "the solution overflows; rescale A or b");
}

#define INSTANTIATE(T) template class Objective<T>;
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
