#include "check.hpp"
#include "choice/difference_statistics.hpp"

TEST(differences_measure_the_noise_through_gaps_and_weights) {
  using namespace detail;
  constexpr Index m = 4000;
  const VectorXd noise = std::sqrt(3.0) * VectorXd::Random(m);  // of variance 1
  VectorXd weights = 1e3 * (VectorXd::Ones(m) + 0.9 * VectorXd::Random(m));
  for (Index i = 0; i < m; i += 7) weights[i] = 0;
  const VectorXd smooth = VectorXd::LinSpaced(m, 0, 9).array().cos();
  const Vector<double> data =
      (weights.array() > 0).select(weights.cwiseProduct(smooth) + noise, 0.0);

  const Weighting weighting{weights};
  const DifferenceStatistics alone(data, &weighting);
  CHECK(std::abs(alone.deviation() - 1) < 0.1);
  CHECK(DifferenceStatistics(data, nullptr).deviation() > 100);

  MatrixXd panel = MatrixXd::Zero(tile_width, m);
  panel.row(0) = data;
  for (const Weighting* each : {&weighting, static_cast<const Weighting*>(nullptr)}) {
    DifferenceStatistics in_panel;
    DifferenceStatistics::of_panel(panel.data(), m, 1, {{data.squaredNorm()}}, each, &in_panel);
    CHECK(std::abs(in_panel.deviation() / DifferenceStatistics(data, each).deviation() - 1) <
          1e-12);
  }
}
