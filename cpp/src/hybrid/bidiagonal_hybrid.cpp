#include <algorithm>
#include <cmath>

#include "core/interrupt.hpp"
#include "core/threads.hpp"
#include "core/vectors.hpp"
#include "hybrid/hybrid.hpp"
#include "iterative/krylov_choice.hpp"

namespace wellposed::detail {
namespace {

/// A λ near zero bounds nothing. Then singular values are taken to matter down to this fraction of
/// those that y shows to be in play.
constexpr double least_relevant_sigma = 1e-6;

/// Making basis vectors again for each call of a callback would take O(k²) products. So x is formed
/// anew only when the count of steps has grown by this factor.
constexpr double reform_growth = 1.25;

/// The basis vectors that fit in the memory allowed.
template <class T>
Index basis_capacity(double max_memory, Index n) {
  constexpr double any_count = 1e15;  // fits in an Index, which infinity does not
  return static_cast<Index>(std::min(max_memory / sizeof(T) / static_cast<double>(n), any_count));
}

/// x = x0 + Vy, where y solves Tikhonov's problem for the bidiagonal matrix.
///
/// Only x needs the basis V. The vectors that do not fit in memory are therefore not stored: the
/// process restarts from the last one that was, and makes them again.
template <class T>
class BidiagonalHybrid final : public Iteration<T> {
 public:
  BidiagonalHybrid(const Start<T>& start, const HybridSettings& settings)
      : start_(start),
        tolerance_(std::max(settings.tolerance, 16 * epsilon<T>)),
        capacity_(basis_capacity<T>(settings.max_memory, start.a.cols())),
        // Reorthogonalizing saves many steps, if there is sure to be room for its bases.
        process_(start.a, start.initial_residual(),
                 capacity_ >= 4 * std::min(start.a.rows(), start.a.cols())),
        lam_(settings.lam),
        uses_default_(settings.uses_default()) {
    if (!std::isnan(lam_)) return;
    choice_.emplace(settings.rule, process_, probes_for(process_, start.probes), settings.context,
                    settings.noise_std, start.differences());
    lam_ = 0;
  }

  bool step() override {
    if (process_.alpha() == 0 || (start_.steps < 0 && is_chosen_ && is_accurate())) return false;
    if (steps() < capacity_) basis_.push_back(process_.v());
    if (steps() == capacity_) restart_.emplace(process_);
    process_.advance();
    y_ = projected_solution(process_.bidiagonal(), steps(), lam_);
    const bool is_last = process_.alpha() == 0 || steps() == start_.steps ||
                         (is_chosen_ && is_accurate() && start_.steps < 0);
    if (choice_ && (choice_->is_due() || is_last)) {
      is_chosen_ = choice_->update();
      lam_ = choice_->report().lam;
      y_ = projected_solution(process_.bidiagonal(), steps(), lam_);
    }
    if (!choice_) is_chosen_ = true;
    return true;
  }

  Step norms() override {
    const Bidiagonal& b = process_.bidiagonal();
    Vector<double> residual = b.betas[0] * Vector<double>::Unit(steps() + 1, 0);
    residual.head(steps()) -= as_vector(b.alphas.data(), steps()).cwiseProduct(y_);
    residual.tail(steps()) -= as_vector(b.betas.data() + 1, steps()).cwiseProduct(y_);
    return {norm(residual), norm(y_), lam_};
  }

  const Vector<T>& x() override {
    const bool is_recent =
        static_cast<double>(steps()) < reform_growth * static_cast<double>(formed_at_);
    if (restart_ && is_recent) return x_;
    formed_at_ = steps();
    x_ = start_.initial_x();
    Index j = 0;
    const auto add = [&](const Vector<T>& v) {
      parallel_pieces(v.size(), [&](Index first, Index count) {
        add_scaled<T>(narrow<T>(y_[j]), v.data() + first, x_.data() + first, count);
      });
      ++j;
    };
    for (const Vector<T>& v : basis_) add(v);
    for (std::optional<GolubKahan<T>> again = restart_; j < steps(); again->advance()) {
      check_interrupt();
      add(again->v());
      if (j == steps()) break;
    }
    return x_;
  }

  const GolubKahan<T>* krylov() const override { return &process_; }
  bool settles() const override { return true; }
  bool settles_by_default() const override { return uses_default_; }

  void conclude(Report& report) override {
    if (formed_at_ < steps()) formed_at_ = 0;
    report.lam = lam_;
    if (choice_ && steps() == 0) choice_->update();
    if (choice_) adopt_choice(choice_->report(), report);
  }

 private:
  Index steps() const { return process_.bidiagonal().steps(); }

  bool is_accurate() const {
    const Bidiagonal& b = process_.bidiagonal();
    return error_bound(b, y_, std::hypot(lam_, least_relevant_sigma * b.betas[0] / norm(y_))) <=
           tolerance_;
  }

  Start<T> start_;
  double tolerance_;
  Index capacity_;
  GolubKahan<T> process_;
  std::optional<GolubKahan<T>> restart_;
  std::vector<Vector<T>> basis_;
  std::optional<KrylovChoice<T>> choice_;
  double lam_;
  bool uses_default_;
  bool is_chosen_ = false;
  Vector<double> y_;
  Vector<T> x_;
  Index formed_at_ = 0;
};

}  // namespace

template <class T>
std::unique_ptr<Iteration<T>> bidiagonal_hybrid(const Start<T>& start,
                                                const HybridSettings& settings) {
  return std::make_unique<BidiagonalHybrid<T>>(start, settings);
}

#define INSTANTIATE(T) \
  template std::unique_ptr<Iteration<T>> bidiagonal_hybrid(const Start<T>&, const HybridSettings&);
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
