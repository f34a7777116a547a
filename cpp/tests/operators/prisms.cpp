// Gravity and magnetics.
#include "check.hpp"

namespace {

constexpr InducingField earth{50000, 60, 20};

}  // namespace

TEST(one_prism_has_the_fields_that_quadrature_gives) {
  constexpr double east[] = {-100, 100}, north[] = {-150, 150}, up[] = {-300, -50};
  const PrismMesh mesh{east, north, up};
  const MatrixXd stations{{20, -30, 10}, {100, 0, 0}}, inside{{0, 0, -100}};
  CHECK(close(1000 * entries(Gravity(stations, mesh)),
              Eigen::Vector2d(2.43674055801, 1.92880147294), 1e-9));
  CHECK(close(0.05 * entries(Magnetic(stations, mesh, earth)),
              Eigen::Vector2d(418.682824409, 96.3329220663), 1e-9));
  CHECK(rejects([&] { Magnetic(inside, mesh, earth); }));
}

TEST(a_grid_of_stations_gets_the_fields_of_each_alone) {
  constexpr Index side = 8;
  const VectorXd across = VectorXd::LinSpaced(side + 1, 0, 10 * side);
  constexpr double up[] = {-30, -10, 0};
  const PrismMesh mesh{{across.data(), side + 1}, {across.data(), side + 1}, up};
  MatrixXd stations(side * side, 3);
  for (Index i = 0; i < stations.rows(); ++i)
    stations.row(i) << across[i % side] + 5, across[i / side] + 5, 7;
  const MatrixXd together = entries(Magnetic(stations, mesh, earth));
  for (const Index i : {0, 13, 63})
    CHECK(close(together.row(i), entries(Magnetic(MatrixXd(stations.row(i)), mesh, earth)), 1e-9));
}
