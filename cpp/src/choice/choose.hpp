// Choosing a filter's parameter by a rule, for a block of columns.
//
// Each step runs on tiles. The columns that need another step queue for it, and fill new tiles.
#pragma once

#include "choice/default_fit.hpp"
#include "choice/evidence.hpp"
#include "choice/lane_search.hpp"
#include "choice/rule_search.hpp"

namespace wellposed::detail {

/// It belongs to one thread, and serves whatever data its spectra hold.
class Chooser {
 public:
  explicit Chooser(const Spectra& spectra) : spectra_(spectra), fit_(spectra), lanes_(spectra) {}

  /// Builds and allocates now whatever one column would otherwise on first use.
  void reserve();

  /// Finds λ, or how many of the spectrum's entries to keep, for each column, and records in its
  /// report the noise level and any doubt. On entry `noise_std` there is the level that the caller
  /// gave, if any. Without `space`, the rules that need it are rejected.
  void choose(const Rule& rule, Filter filter, DataSpace* space, Report* reports,
              double* parameters);

  /// Replaces each of some parameters by the rule's criterion there, in scaled units. It is for a
  /// lone column.
  void trace(const Rule& rule, Filter filter, DataSpace* space, double noise_std,
             std::span<double> parameters);

 private:
  /// What one call works on.
  struct Call {
    const Rule& rule;
    Filter filter;
    DataSpace* space;
    Report* reports;
    double* parameters;

    bool is_default() const { return std::holds_alternative<rules::Auto>(rule); }
  };

  void begin(const Call& call);
  void learn_noise(const Call& call);
  void search(const Call& call);
  void minimize_on_fit(const Call& call, const LaneCriterion& criterion);
  RuleSearch search_of_column(const Call& call, Index column);
  void gather_evidence(const Call& call);
  void look_for_smoothed_noise(const Call& call);
  void weigh_against_default(const Call& call);
  Queue review_all(const Call& call);
  void allow_for_outliers(const Call& call, Queue spoilt);
  void conclude(const Call& call);

  /// The columns with data for which wanted(column) holds. It lasts until the next call.
  template <class Wanted>
  Queue queue_of(const Wanted& wanted);

  const Spectra& spectra_;
  DefaultFit fit_;
  LaneSearch lanes_;
  FilterPath::Work path_work_;
  TileRows<float> bin_work_;
  std::vector<Index> live_, queue_;
  // For each column, in its scaled units.
  std::vector<double> noise_;        // η, if it is known so far
  std::vector<double> white_noise_;  // the level of white noise that stands in for it
  std::vector<Found> found_;
  std::vector<SpectralEvidence> evidence_, second_evidence_;
};

/// Tikhonov's λ for one column that has no DataSpace, with the rest of its report.
Report choose_lam(const Rule& rule, const SingularValues& values, const RuleContext& context,
                  const double* beta, double outside_norm, double noise_std);

/// The least λ at which Tikhonov's solution has ‖L(x − prior)‖ ≤ bound.
double lam_for_bound(const Spectrum& spectrum, double bound);

}  // namespace wellposed::detail
