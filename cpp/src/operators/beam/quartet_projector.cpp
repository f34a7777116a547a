#include "operators/beam/quartet_projector.hpp"

#include "core/interrupt.hpp"
#include "core/threads.hpp"
#include "operators/beam/single_rays.hpp"

namespace wellposed::detail {

template <class R>
template <class F>
void QuartetProjector<R>::for_pixels(const Cells& band, int view, const F& f) const {
  const auto pixel = [&](Index strip, Index cell) {
    return groups_.quartets.symmetries[view].of_cell(geometry_, band.is_steep, band.first + strip,
                                                     cell);
  };
  const Index corner = pixel(0, 0), along = pixel(1, 0) - corner, across = pixel(0, 1) - corner;
  // The strips may be columns of the image. With a few cells at a time, its rows stay in cache.
  constexpr Index run = 8;
  vectorized([&] {
    for (Index left = 0; left < band.n; left += run) {
      for (Index k = 0; k < band.count; ++k) {
        Cell* cells = band.strip(k);
        for (Index i = left; i < std::min(left + run, band.n); ++i) {
          f(cells[i].views[view], corner + k * along + i * across);
        }
      }
    }
  });
}

template <class R>
template <class F>
void QuartetProjector<R>::for_rays(const Cells& band, std::span<const QuartetRay> rays,
                                   const F& f) const {
  widely_vectorized([&]() WELLPOSED_INLINE_LAMBDA {
    for (const auto [quartet, number] : rays) {
      std::array<Index, 4> four = groups_.quartets.first_rays[quartet];
      for (Index& ray : four) ray += number;
      const Path path = groups_.path(band.is_steep, four[0]);
      if (!band.is_met(path.position(static_cast<double>(band.first)), path.slope, 0)) continue;
      f(Crossings<R>(band, path), four);
    }
  });
}

// Each thread takes its own rays through every band.
template <class R>
void QuartetProjector<R>::project(const MatrixView<R>& x, R* y) const {
  const Index n = geometry_.n, height = Cells::height_for(n);
  for (const bool is_steep : {false, true}) {
    const std::vector<QuartetRay>& rays = groups_.families[is_steep].quartets;
    if (rays.empty()) continue;
    const int parts = threads_for(cost(is_steep));
    parallel_tasks(parts, parts, [&](Index part, int) {
      const auto memory = bands_.lend<Cell>(Cells::numbers_for(n, height));
      for (Index first = 0; first < n; first += height) {
        check_interrupt();
        const Cells band(memory.data(), n, is_steep, first, std::min(height, n - first));
        for (int view = 0; view < 4; ++view) {
          for_pixels(band, view, [x](R& entry, Index pixel) { entry = x(pixel, 0); });
        }
        const auto add_sums = [&](const Crossings<R>& ray,
                                  const std::array<Index, 4>& four) WELLPOSED_INLINE_LAMBDA {
          const auto term = [&](Index k) WELLPOSED_INLINE_LAMBDA {
            const Cell* cell = band.cells + ray.places[k];
            const auto next = load<sizeof(Cell)>(cell[1].views);
            return next + ray.shares[k] * (load<sizeof(Cell)>(cell->views) - next);
          };
          const auto sums = sum_over(band.count, term);
          for (int view = 0; view < 4; ++view) y[four[view]] += sums[view];
        };
        for_rays(band, share_of(rays, static_cast<int>(part), parts), add_sums);
      }
    });
  }
}

// Each thread takes all the rays through a band of its own. Two bands share no pixel of one image,
// but they do of different ones, so the images are then added to x one after another.
template <class R>
void QuartetProjector<R>::back_project(const MatrixView<R>& y, R* x) const {
  const Index n = geometry_.n;
  for (const bool is_steep : {false, true}) {
    const std::vector<QuartetRay>& rays = groups_.families[is_steep].quartets;
    if (rays.empty()) continue;
    const int threads = threads_for(cost(is_steep));
    const Index height = Cells::height_for(n, threads), size = Cells::numbers_for(n, height);
    const auto memory = bands_.lend<Cell>(threads * size);
    std::vector<std::optional<Cells>> bands(threads);
    for (Index first = 0; first < n; first += threads * height) {
      check_interrupt();
      const auto parts = static_cast<int>(std::min<Index>(threads, ceil_div(n - first, height)));
      parallel(parts, [&](int part) {
        const Index own = first + part * height;
        const Cells& band = bands[part].emplace(memory.data() + part * size, n, is_steep, own,
                                                std::min(height, n - own));
        for_rays(band, rays,
                 [&](const Crossings<R>& ray, const std::array<Index, 4>& four)
                     WELLPOSED_INLINE_LAMBDA {
                       const Pack<R, sizeof(Cell)> data{y(four[0], 0), y(four[1], 0), y(four[2], 0),
                                                        y(four[3], 0)};
                       const auto values = static_cast<R>(groups_.lengths[four[0]]) * data;
                       Cell* const cells = band.cells;
#pragma GCC unroll 4
                       for (Index k = 0, count = band.count; k < count; ++k) {
                         Cell* cell = cells + ray.places[k];
                         const auto share = ray.shares[k] * values;
                         store(cell[0].views, load<sizeof(Cell)>(cell[0].views) + share);
                         store(cell[1].views, load<sizeof(Cell)>(cell[1].views) + (values - share));
                       }
                     });
      });
      for (int view = 0; view < 4; ++view) {
        parallel(parts, [&](int part) {
          for_pixels(*bands[part], view, [x](R entry, Index pixel) { x[pixel] += entry; });
        });
      }
    }
  }
}

template class QuartetProjector<float>;
template class QuartetProjector<double>;

}  // namespace wellposed::detail
