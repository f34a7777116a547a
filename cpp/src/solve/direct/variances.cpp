#include "solve/direct/variances.hpp"

#include "core/lane_math.hpp"
#include "core/threads.hpp"
#include "linalg/matrix_product.hpp"
#include "linalg/panel_product.hpp"

namespace wellposed::detail {

template <class T>
void find_variances(const SvdData<T>& a, Filter filter, const PerColumn& parameters,
                    const PerColumn& noise_std, MatrixOut<double> variances) {
  const Index n = variances.rows(), count = variances.cols(), used = a.columns_in_use();
  const Matrix<double> squares = a.V.leftCols(used).cwiseAbs2();
  const SingularValues& values = *a.values;
  const double lam_unit = filter == Filter::truncated ? 1 : values.unit;

  const int threads = threads_for(static_cast<double>(count * n * used));
  parallel_ranges(threads, ceil_div(count, tile_width), [&](Index begin, Index end) {
    TileRows<double> storage;
    DoubleRow* gains = storage.reserve(used + 1);
    Expansion expansion;
    for (Index first = begin * tile_width; first < std::min(count, end * tile_width);
         first += tile_width) {
      const Index width = std::min<Index>(tile_width, count - first);
      DoubleRow settings{}, levels{};
      for (Index lane = 0; lane < width; ++lane) {
        settings[lane] = filter_setting(filter, parameters[first + lane] / lam_unit);
        levels[lane] = noise_std[first + lane];
      }
      for_lanes<double>(tile_width, [&](auto at) WELLPOSED_INLINE_LAMBDA {
        for (Index i = 0; i < a.nullity; ++i) at(gains[i]) = at(levels) * at(levels);
        for (Index i = 0; i < a.rank; ++i) {
          const auto f =
              filter_shares(filter, at(settings), i, at(filter_power(filter, values.sigma[i])))
                  .kept;
          const auto gain = f * (at(levels) * (values.inverse[i] / values.unit));
          at(gains[a.nullity + i]) = gain * gain;
        }
      });
      const MatrixView<double> rows(gains->entries, used, width, tile_width, 1);
      if (n >= tile_width && used > 0) {
        expansion(squares, rows.transposed(), variances.middleCols(first, width));
      } else {
        serial_product<double>(1, squares, false, rows, 0, variances.middleCols(first, width));
      }
    }
  });
}

#define INSTANTIATE(T)                                                                        \
  template void find_variances(const SvdData<T>&, Filter, const PerColumn&, const PerColumn&, \
                               MatrixOut<double>);
WELLPOSED_FOR_DOUBLE_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
