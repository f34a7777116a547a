// Makhoul's method: with the even entries first and the odd ones after them in reverse, the cosine
// transform of a line is a DFT of the same length and one rotation of each pair Xₖ, Xₙ₋ₖ. All of
// that is linear, so the real and the imaginary parts can each carry a line of their own.
#include "transforms/cosine_transform.hpp"

#include <cmath>

#include "core/threads.hpp"
#include "transforms/lane_dft.hpp"

namespace wellposed::detail {

enum class CosineStep { forward, inverse, filter };

namespace {

/// The multiply-adds that take as long as one entry's share of the work along one axis.
constexpr double cost_of_entry = 12;

/// Some lines side by side: entry j of line c is data[j·along + c·across].
template <class R>
struct Panel {
  R* data;
  Index along, across, lines;
};

template <class R, int Bytes>
class CosineLines {
  using C = Cell<R, Bytes>;
  static constexpr int width = lanes<R, Bytes>;

 public:
  static constexpr Index lines = 2 * width;

  explicit CosineLines(Index n) : n_(n), dft_(n) {
    const double scale = 1 / std::sqrt(2 * static_cast<double>(n));
    for (Index k = 0; 2 * k <= n; ++k) turns_.emplace_back(scale * unit_root(k, 4 * n));
  }

  Index work_size() const { return n_ + dft_.room(); }

  /// `gains` lies like the panel's data.
  void run(CosineStep step, const Panel<R>& panel, const R* gains, C* work) const {
    const Panel<R> copy{reinterpret_cast<R*>(work + dft_.room()), lines, 1, lines};
    const bool is_ready = panel.across == 1 && panel.lines == lines;
    if (!is_ready) exchange<true>(panel, copy.data);
    const Panel<R>& own = is_ready ? panel : copy;
    if (step == CosineStep::forward) forward(own, own, work);
    if (step == CosineStep::inverse) inverse(own, own, work);
    if (step == CosineStep::filter) {
      forward(own, copy, work);
      with_registers<Bytes>([&] {
        for (Index j = 0; j < n_; ++j) {
          const R* row = gains + j * panel.along;
          if (is_ready) {
            const C both = get(copy, j);
            put(copy, j, {both.re * load<Bytes>(row), both.im * load<Bytes>(row + width)});
            continue;
          }
          for (Index c = 0; c < panel.lines; ++c) copy.data[j * lines + c] *= row[c * panel.across];
        }
      });
      inverse(copy, own, work);
    }
    if (!is_ready) exchange<false>(panel, copy.data);
  }

 private:
  WELLPOSED_INLINE static C get(const Panel<R>& panel, Index j) {
    const R* row = panel.data + j * panel.along;
    return {load<Bytes>(row), load<Bytes>(row + width)};
  }

  WELLPOSED_INLINE static void put(const Panel<R>& panel, Index j, const C& cell) {
    store(panel.data + j * panel.along, cell.re);
    store(panel.data + j * panel.along + width, cell.im);
  }

  Index reordered(Index j) const { return j % 2 == 0 ? j / 2 : n_ - 1 - j / 2; }
  R first_scale() const { return static_cast<R>(1 / std::sqrt(static_cast<double>(n_))); }

  void forward(Panel<R> from, Panel<R> to, C* work) const {
    with_registers<Bytes>([&] {
      for (Index j = 0; j < n_; ++j) work[reordered(j)] = get(from, j);
    });
    dft_.forward(work);
    with_registers<Bytes>([&] {
      put(to, 0, first_scale() * work[dft_.place(0)]);
      for (Index k = 1; 2 * k <= n_; ++k) {
        const C p = twist<false>(work[dft_.place(k)], turns_[k]);
        const C q = twist<true>(work[dft_.place(n_ - k)], turns_[k]);
        put(to, n_ - k, {p.im - q.im, q.re - p.re});
        put(to, k, p + q);
      }
    });
  }

  void inverse(Panel<R> from, Panel<R> to, C* work) const {
    with_registers<Bytes>([&] {
      work[dft_.place(0)] = first_scale() * get(from, 0);
      for (Index k = 1; 2 * k <= n_; ++k) {
        C p, q;
        cross<false>(get(from, k), get(from, n_ - k), p, q);
        work[dft_.place(n_ - k)] = twist<false>(q, turns_[k]);
        work[dft_.place(k)] = twist<true>(p, turns_[k]);
      }
    });
    dft_.backward(work);
    with_registers<Bytes>([&] {
      for (Index j = 0; j < n_; ++j) put(to, j, {work[reordered(j)].re, work[reordered(j)].im});
    });
  }

  /// Copies the panel into full rows of `lines` numbers, or back.
  template <bool In>
  void exchange(Panel<R> panel, R* rows) const {
    const Index n = n_;
    if (In && panel.lines < lines) std::fill_n(rows, n * lines, R(0));
    with_registers<Bytes>([=] {
      Index j = 0;
      for (; panel.along == 1 && panel.lines == lines && j + width <= n; j += width) {
        for (const int half : {0, width}) {
          R* outside = panel.data + half * panel.across + j;
          R* inside = rows + j * lines + half;
          Pack<R, Bytes> block[width];
#pragma GCC unroll 8
          for (int i = 0; i < width; ++i) {
            block[i] = load<Bytes>(In ? outside + i * panel.across : inside + i * lines);
          }
          transpose_packs(block);
#pragma GCC unroll 8
          for (int i = 0; i < width; ++i) {
            store(In ? inside + i * lines : outside + i * panel.across, block[i]);
          }
        }
      }
      for (; j < n; ++j) {
        for (Index c = 0; c < panel.lines; ++c) {
          R& outside = panel.data[j * panel.along + c * panel.across];
          if constexpr (In) {
            rows[j * lines + c] = outside;
          } else {
            outside = rows[j * lines + c];
          }
        }
      }
    });
  }

  Index n_;
  LaneDft<R, Bytes> dft_;
  std::vector<std::complex<R>> turns_;
};

}  // namespace

/// The middle axis of a real array of shape (before, n, after).
template <class T>
class CosineTransform<T>::Axis {
 public:
  virtual ~Axis() = default;
  virtual void run(CosineStep step, Real<T>* x, const Real<T>* gains) const = 0;
};

namespace {

template <class T, int Bytes>
class CosineAxis final : public CosineTransform<T>::Axis {
  using R = Real<T>;
  static constexpr Index lines = CosineLines<R, Bytes>::lines;

 public:
  CosineAxis(Index before, Index n, Index after)
      : before_(before), n_(n), after_(after), lines_(n) {}

  void run(CosineStep step, R* x, const R* gains) const override {
    const Index per_layer = ceil_div(after_, lines);
    const Index panels = after_ == 1 ? ceil_div(before_, lines) : before_ * per_layer;
    const int threads = threads_for(cost_of_entry * static_cast<double>(before_ * n_ * after_));
    parallel_ranges(threads, panels, [&](Index begin, Index end) {
      const auto work = scratch_.lend<Cell<R, Bytes>>(lines_.work_size());
      for (Index i = begin; i < end; ++i) {
        const Index first = (after_ == 1 ? i : i % per_layer) * lines;
        const Index place = after_ == 1 ? first * n_ : i / per_layer * n_ * after_ + first;
        const Panel<R> panel =
            after_ == 1 ? Panel<R>{x + place, 1, n_, std::min(lines, before_ - first)}
                        : Panel<R>{x + place, after_, 1, std::min(lines, after_ - first)};
        lines_.run(step, panel, gains ? gains + place : nullptr, work.data());
      }
    });
  }

 private:
  Index before_, n_, after_;
  CosineLines<R, Bytes> lines_;
  ScratchPool scratch_;
};

template <class T>
Real<T>* as_reals(T* x) {
  return reinterpret_cast<Real<T>*>(x);
}

}  // namespace

template <class T>
CosineTransform<T>::CosineTransform(std::span<const Index> grid) : size_(size_of(grid)) {
  Index before = size_;
  Index after = is_complex<T> ? 2 : 1;
  for (const Index n : std::vector(grid.rbegin(), grid.rend())) {
    before /= n;
    if (instruction_set == InstructionSet::baseline) {
      axes_.push_back(std::make_shared<CosineAxis<T, baseline_bytes>>(before, n, after));
    } else {
      axes_.push_back(std::make_shared<CosineAxis<T, simd_bytes>>(before, n, after));
    }
    after *= n;
  }
}

template <class T>
void CosineTransform<T>::forward(T* x) const {
  for (const auto& axis : axes_) axis->run(CosineStep::forward, as_reals(x), nullptr);
}

template <class T>
void CosineTransform<T>::inverse(T* x) const {
  for (const auto& axis : axes_) axis->run(CosineStep::inverse, as_reals(x), nullptr);
}

template <class T>
void CosineTransform<T>::filter(T* x, const Real<T>* gains) const {
  if constexpr (is_complex<T>) {
    forward(x);
    as_vector(x, size_).array() *= as_vector(gains, size_).array();
    inverse(x);
  } else {
    // Along the first axis, each panel goes there and back while it is in cache.
    const auto others = std::span(axes_).first(axes_.size() - 1);
    for (const auto& axis : others) axis->run(CosineStep::forward, x, nullptr);
    axes_.back()->run(CosineStep::filter, x, gains);
    for (const auto& axis : others) axis->run(CosineStep::inverse, x, nullptr);
  }
}

template <class T>
double CosineTransform<T>::cost() const {
  return cost_of_entry * static_cast<double>(size_ * std::ssize(axes_));
}

#define INSTANTIATE(T) template class CosineTransform<T>;
WELLPOSED_FOR_ALL_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
