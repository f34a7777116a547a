#include "operators/beam/projector.hpp"

#include "core/interrupt.hpp"
#include "core/memory.hpp"
#include "core/threads.hpp"
#include "operators/beam/single_rays.hpp"
#include "operators/protocol.hpp"

namespace wellposed::detail {
namespace {

/// So many slices share each position and each weight. More would not fit in the registers.
constexpr int shared_slices = 4;

/// The combs all pass over a part of a band of this size, which stays in the first cache.
constexpr Index tile_bytes = 16 << 10;

/// The numbers in a register. The baseline cannot permute them by an index, and so uses none.
template <class R>
int register_width() {
  if (instruction_set == InstructionSet::baseline) return 1;
  return instruction_set == InstructionSet::avx512 ? lanes<R, widest_bytes> : lanes<R>;
}

/// Runs loop(std::integral_constant<int, Bytes>) with registers of that width.
template <class Loop>
void with_widest_registers(const Loop& loop) {
  for_widest_registers([&]<int Bytes>(std::integral_constant<int, Bytes> bytes) {
    if constexpr (Bytes > baseline_bytes) with_registers<Bytes>([&] { loop(bytes); });
  });
}

template <class R>
RayGroups checked_groups(const BeamGeometry& geometry) {
  const auto side = static_cast<double>(geometry.n);
  require_memory(
      RayGroups::bytes_per_ray * static_cast<double>(geometry.size()) + side * side * sizeof(R),
      "the image and the list of rays", "use fewer pixels, rays or angles");
  return {geometry, register_width<R>()};
}

}  // namespace

template <class R>
Projector<R>::Projector(const BeamGeometry& geometry)
    : geometry_(geometry), groups_(checked_groups<R>(geometry)), quartets_(geometry, groups_) {}

template <class R>
void Projector<R>::multiply(bool adjoint, const MatrixView<R>& x, MatrixOut<R> y) const {
  const Index groups = x.cols() / shared_slices;
  const Index tasks = groups + x.cols() % shared_slices;
  // Threads take whole columns only where one product is too small to be shared among them.
  const int threads = cost() < 10 * uncached_cost ? threads_across(tasks, cost()) : 1;
  parallel_tasks(threads, tasks, [&](Index task, int) {
    const auto run = [&]<int Slices>(Index first, std::integral_constant<int, Slices>) {
      const MatrixView<R> in = x.middleCols(first, Slices);
      if (adjoint) return back_project<Slices>(in, y.middleCols(first, Slices));
      project<Slices>(in, y.middleCols(first, Slices));
    };
    if (task < groups) {
      return run(task * shared_slices, std::integral_constant<int, shared_slices>());
    }
    run(groups * shared_slices + task - groups, std::integral_constant<int, 1>());
  });
}

// Each thread takes its own rays through every band.
template <class R>
template <int Slices>
void Projector<R>::project(const MatrixView<R>& x, MatrixOut<R> y) const {
  const Index n = geometry_.n;
  const Index height = Band<R, Slices>::height_for(n);
  const int parts = threads_for(Slices * cost());
  y.setZero();
  parallel_tasks(parts, parts, [&](Index part, int) {
    const auto memory = bands_.lend<R>(Band<R, Slices>::numbers_for(n, height));
    for (const bool is_steep : {false, true}) {
      for (Index first = 0; first < n; first += height) {
        check_interrupt();
        const Band<R, Slices> band(memory.data(), n, is_steep, first, std::min(height, n - first));
        band.for_cells(geometry_, [x](R& cell, Index pixel, int slice) { cell = x(pixel, slice); });
        project_band(band, static_cast<int>(part), parts, y);
      }
    }
  });
  for (int slice = 0; slice < Slices && groups_.projects_by_quartets; ++slice)
    quartets_.project(x.middleCols(slice, 1), y.col(slice).data());
  vectorized([&] {
    for (int slice = 0; slice < Slices; ++slice) {
      R* sums = y.col(slice).data();
      for (Index ray = 0; ray < y.rows(); ++ray) sums[ray] *= static_cast<R>(groups_.lengths[ray]);
    }
  });
}

template <class R>
template <int Slices>
void Projector<R>::project_band(const Band<R, Slices>& band, int part, int parts,
                                MatrixOut<R> y) const {
  const RayGroups::Family& family = groups_.families[band.is_steep];
  const auto first = static_cast<double>(band.first);
  with_widest_registers([&]<int Bytes>(std::integral_constant<int, Bytes>) WELLPOSED_INLINE_LAMBDA {
    for (const Bundle& bundle : share_of(family.bundles, part, parts)) {
      if (!band.is_met(bundle.start + bundle.slope * first, bundle.slope, bundle.width)) continue;
      const auto sums = sum_bundle<Bytes>(band, bundle, &groups_.starts[bundle.first],
                                          &groups_.slopes[bundle.first]);
      for (int slice = 0; slice < Slices; ++slice) {
        R* totals = &y(bundle.first, slice);
        if (bundle.count == lanes<R, Bytes>) {
          store(totals, load<Bytes>(totals) + sums[slice]);
        } else {
          for (int lane = 0; lane < bundle.count; ++lane) totals[lane] += sums[slice][lane];
        }
      }
    }
  });
  vectorized([&] {
    for (const Index ray : share_of(family.outside_bundles, part, parts)) {
      const Path path = groups_.path(band.is_steep, ray);
      if (!band.is_met(path.position(first), path.slope, 0)) continue;
      const auto sums = SingleRay(band, path).sum();
      for (int slice = 0; slice < Slices; ++slice) y(ray, slice) += sums[slice];
    }
  });
}

// Each thread takes all the rays through its own bands.
template <class R>
template <int Slices>
void Projector<R>::back_project(const MatrixView<R>& y, MatrixOut<R> x) const {
  const Index n = geometry_.n;
  const int threads = threads_for(Slices * cost());
  const Index height = Band<R, Slices>::height_for(n, threads);
  const auto teeth = teeth_.lend<R>(Slices * groups_.teeth);
  x.setZero();
  for (const bool is_steep : {false, true}) {
    parallel(threads, [&](int part) {
      for (const Comb& comb : share_of(groups_.families[is_steep].combs, part, threads)) {
        for (int slice = 0; slice < Slices; ++slice) {
          R* own = teeth.data() + slice * groups_.teeth;
          std::fill(own + comb.begin, own + comb.end, R(0));
          comb.for_rays([&, factor = static_cast<R>(comb.factor)](Index place, Index ray) {
            own[place] = factor * y(ray, slice);
          });
        }
      }
    });
    parallel_tasks(threads, ceil_div(n, height), [&](Index task, int) {
      const auto memory = bands_.lend<R>(Band<R, Slices>::numbers_for(n, height));
      const Index first = task * height;
      const Band<R, Slices> band(memory.data(), n, is_steep, first, std::min(height, n - first));
      back_project_band(band, y, teeth.data());
      band.for_cells(geometry_, [&](R cell, Index pixel, int slice) { x(pixel, slice) += cell; });
    });
  }
  for (int slice = 0; slice < Slices; ++slice)
    quartets_.back_project(y.middleCols(slice, 1), x.col(slice).data());
}

template <class R>
template <int Slices>
void Projector<R>::back_project_band(const Band<R, Slices>& band, const MatrixView<R>& y,
                                     const R* teeth) const {
  const RayGroups::Family& family = groups_.families[band.is_steep];
  with_widest_registers([&]<int Bytes>(std::integral_constant<int, Bytes>) WELLPOSED_INLINE_LAMBDA {
    constexpr Index width = lanes<R, Bytes>;
    const Index tile = width * std::max<Index>(1, tile_bytes / (band.count * Slices * Bytes));
    for (Index left = 0; left < band.n; left += tile) {
      for (const Comb& comb : family.combs) {
        for (Index cell = left; cell < std::min(left + tile, band.n); cell += width) {
          spread_comb<Bytes>(band, cell, comb, teeth, groups_.teeth);
        }
      }
    }
  });
  vectorized([&] {
    for (const Index ray : family.outside_combs) {
      const Path path = groups_.path(band.is_steep, ray);
      if (!band.is_met(path.position(static_cast<double>(band.first)), path.slope, 0)) continue;
      std::array<R, Slices> values;
      for (int slice = 0; slice < Slices; ++slice) {
        values[slice] = static_cast<R>(path.length) * y(ray, slice);
      }
      SingleRay(band, path).spread(values);
    }
  });
}

template class Projector<float>;
template class Projector<double>;

}  // namespace wellposed::detail
