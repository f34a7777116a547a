#include "linalg/tile_product.hpp"

#include "check.hpp"

TEST(a_table_times_a_tile) {
  using namespace detail;
  constexpr Index rows = 37, terms = 9;
  const MatrixXd a = MatrixXd::Random(rows, terms), x = MatrixXd::Random(terms, tile_width);
  FloatTable table;
  table.resize(rows, terms);
  std::vector<FloatRow> tile(terms), whole(table.padded_rows()), part(table.padded_rows());
  for (Index k = 0; k < terms; ++k) {
    for (Index i = 0; i < rows; ++i) table(i, k) = static_cast<float>(a(i, k));
    for (Index j = 0; j < tile_width; ++j) tile[k][j] = static_cast<float>(x(k, j));
  }
  multiply(table, tile.data(), tile_width, whole.data());
  for (Index i = 0; i < rows; ++i) {
    for (Index j = 0; j < tile_width; ++j)
      CHECK(std::abs(whole[i][j] - a.row(i).dot(x.col(j))) < 1e-5);
  }

  for (const Index count : {1, 3, 17}) {
    multiply(table, tile.data(), count, part.data());
    for (Index i = 0; i < rows; ++i) CHECK(part[i][count - 1] == whole[i][count - 1]);
  }

  const int runs[] = {0, 3, 9};
  for (const Index count : {1, 17}) {
    std::ranges::fill(part, FloatRow{});
    multiply_runs(table, runs, tile.data(), count, part.data());
    for (Index i = 0; i < rows; ++i) {
      const bool is_listed = std::ranges::count(runs, i / row_run) > 0;
      CHECK(part[i][count - 1] == (is_listed ? whole[i][count - 1] : 0));
    }
  }

  const int listed[] = {2, 7};
  multiply(table, rows, listed, tile.data(), 5, part.data());
  CHECK(std::abs(part[36][4] - a(36, 2) * x(0, 4) - a(36, 7) * x(1, 4)) < 1e-6);
}
