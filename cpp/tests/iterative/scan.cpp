// The iterative methods on a small scan, against dense formulas.
#include <Eigen/SparseCore>

#include "check.hpp"

TEST(methods_on_a_scan) {
  const double degrees[] = {0, 20, 45, 90, 111, 160};
  const ParallelBeam<double> beam(8, degrees);
  const MatrixXd a = entries(beam), identity = MatrixXd::Identity(64, 64);
  CHECK(close(entries(ParallelBeam<double>(8, degrees, {.stored = false})), a));
  CHECK(close(entries(Dense(a)), a));
  const Eigen::SparseMatrix<double, Eigen::RowMajor> rows = a.sparseView();
  CHECK(close(entries(Sparse(rows)), a));

  const VectorXd b = a * VectorXd::LinSpaced(64, 0, 1) + 0.01 * VectorXd::Random(a.rows());
  const Solution<double> chosen = hybrid(beam, b, {}, {}, {.tolerance = 1e-9, .max_memory = 4096});
  CHECK(close(chosen.x, normal_equations(a, identity, b, chosen.reports[0].lam), 1e-7));
  const Difference<double> l(64);
  CHECK(close(hybrid(beam, b, {}, {}, {.lam = 0.5, .l = &l}).x,
              normal_equations(a, entries(l), b, 0.5), 1e-7));

  const double top[] = {1}, bottom[] = {0.25, 1};
  CHECK(close(landweber(beam, b, 1, {}, {.numerator = top, .denominator = bottom}).x,
              normal_equations(a, identity, b, 0.5)));
  for (const Solution<double>& bounded :
       {sirt(beam, b, 20, {}, {.variant = SirtVariant::drop, .bounds = {zero}}),
        art(beam, b, 5, {}, {.order = RowOrder::random, .bounds = {zero}})}) {
    CHECK(bounded.x.minCoeff() >= 0 && (a * bounded.x - b).norm() < 0.1 * b.norm());
  }

  CHECK(rejects([&] { fbp(Dense(a), b); }));
}
