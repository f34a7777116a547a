#include "choice/default_descent.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "choice/constants.hpp"
#include "choice/review.hpp"

namespace wellposed::detail {
namespace {

/// One solve. The squares are in units of η²Σfᵢ.
struct Rung {
  double log_lam, residual, penalty;
};

/// The solves so far, from the strongest λ down, and what lies between them.
class Ladder {
 public:
  void add(Rung rung) { rungs_[size_++] = rung; }
  bool is_full() const { return size_ == most_rungs; }
  const Rung& last() const { return rungs_[size_ - 1]; }

  /// The strongest λ at which a quantity is at most `goal`, or else the weakest tried.
  Rung where(double Rung::* quantity, double goal) const {
    if (rungs_[0].*quantity <= goal) return rungs_[0];
    for (int i = 1; i < size_; ++i) {
      const Rung& above = rungs_[i - 1];
      const Rung& below = rungs_[i];
      if (!(below.*quantity <= goal)) continue;
      // Over one rung, both quantities are nearly linear in λ.
      const double share = (goal - below.*quantity) / (above.*quantity - below.*quantity);
      return {below.log_lam + std::log1p(share * (descent_ratio - 1)),
              std::lerp(below.residual, above.residual, share),
              std::lerp(below.penalty, above.penalty, share)};
    }
    return last();
  }

 private:
  std::array<Rung, most_rungs> rungs_;
  int size_ = 0;
};

/// `first` is the constrained solve at the λ of `free`.
Report descend(const Report& free, const Report& first, ConstrainedPath& path) {
  const double unit = free.equivalent_noise * std::sqrt(free.fitted_count);
  if (!std::isnormal(unit) || !(free.lam > 0)) return first;
  if (free.fitted_count > many_fitted) {
    const double excess = first.solution_norm / free.solution_norm;
    const bool is_too_great = std::isfinite(excess) && abs2(excess) > tolerated_penalty;
    return is_too_great && first.reliable() ? path.solve(free.lam / excess) : first;
  }
  const auto rung_of = [&](const Report& solved) {
    return Rung{std::log(solved.lam), abs2(solved.residual_norm / unit),
                abs2(solved.lam * solved.solution_norm / unit)};
  };
  const double held = std::min(1.0, static_cast<double>(path.active_count()) / path.unknowns);
  const double greatest_penalty = rung_of(free).penalty;
  const double wanted_residual = rung_of(free).residual + margin_over_free(held);

  Ladder ladder;
  Report solved = first;
  for (ladder.add(rung_of(first)); !ladder.is_full(); ladder.add(rung_of(solved))) {
    const auto [log_lam, residual, penalty] = ladder.last();
    const bool fits = residual + residual_allowance <= wanted_residual;
    if (!solved.reliable() || (penalty <= greatest_penalty && (fits || penalty <= least_penalty))) {
      break;
    }
    solved = path.solve(solved.lam / descent_ratio);
  }
  // What the constraints add to the residual even now is error in the model, and acts like noise.
  const double error = std::max(1.0, ladder.last().residual - rung_of(free).residual);
  const double least_residual = ladder.where(&Rung::penalty, error * least_penalty).residual;
  const double goal = std::max(wanted_residual, least_residual + error * residual_allowance);
  const double log_lam = std::min(ladder.where(&Rung::residual, goal).log_lam,
                                  ladder.where(&Rung::penalty, error * greatest_penalty).log_lam);
  return log_lam == ladder.last().log_lam ? solved : path.solve(std::exp(log_lam));
}

/// The noise level that the residual shows, or unknown if it has too little freedom.
double apparent_noise(const Report& solved, double fitted_count, const ConstrainedPath& path) {
  const double free_count = std::max(0.0, path.unknowns - static_cast<double>(path.active_count()));
  const double residual_dof = path.data - std::min(free_count, fitted_count);
  return residual_dof >= ample_residual_dof ? solved.residual_norm / std::sqrt(residual_dof)
                                            : unknown;
}

/// For data that the free solution interpolates, but whose noise the constraints bring to light:
/// the report of a free solution that knew that noise, with the λ at which Lx is white noise.
Report knowing_noise(Report free, const Report& solved, double noise, const ConstrainedPath& path) {
  free.fitted_count = std::max(1.0, path.data - abs2(solved.residual_norm / noise));
  free.equivalent_noise = noise;
  free.solution_norm = solved.solution_norm;
  free.lam = noise * std::sqrt(free.fitted_count) / solved.solution_norm;
  free.residual_norm = 0;
  return free;
}

}  // namespace

Report descend_to_default(const Report& unconstrained, ConstrainedPath& path) {
  Report free = unconstrained;
  Report report = path.solve(free.lam);
  // An outlier has raised λ on purpose.
  if (path.active_count() == 0 || free.doubt == Doubt::outlier) {
    adopt_choice(free, report);
    return report;
  }

  const bool showed_noise =
      !free.noise_estimated || path.data - free.fitted_count >= ample_residual_dof;
  const double uncovered = showed_noise ? unknown : apparent_noise(report, free.fitted_count, path);
  if (uncovered > free.equivalent_noise && report.solution_norm > 0) {
    free = knowing_noise(free, report, uncovered, path);
    report = path.solve(free.lam);
  }
  report = descend(free, report, path);
  adopt_choice(free, report);

  const double noise = apparent_noise(report, free.fitted_count, path);
  const bool is_measured = !std::isnan(noise);
  if (is_measured && free.noise_estimated && !free.noise_coloured) report.noise_std = noise;
  const bool is_contradicted = showed_noise && noise > contradiction * free.noise_std &&
                               abs2(report.residual_norm / path.data_norm) > negligible_residual;
  review_constrained(is_measured, is_contradicted, report);
  return report;
}

}  // namespace wellposed::detail
