#include "solve/direct/chosen_priors.hpp"

#include "choice/prior_family.hpp"
#include "core/batch.hpp"
#include "core/interrupt.hpp"
#include "core/threads.hpp"
#include "operators/automatic_penalty.hpp"
#include "solve/direct/block_solver.hpp"

namespace wellposed::detail {
namespace {

/// The columns that are gathered for one prior at a time hold about so many numbers, and so stay in
/// cache.
constexpr Index gathered_entries = 1 << 17;

/// The challenger that wins a column, or −1, and the family in which it was scored.
template <class T>
struct Verdict {
  const PriorFamily<T>* family = nullptr;  ///< Null where coloured noise keeps L = I.
  int winner = -1;
};

/// `plain` has the reports for L = I.
template <class T>
std::vector<Verdict<T>> judge_columns(const SvdData<T>& a, const MatrixView<T>& b,
                                      const DirectOptions<T>& options, const Report* plain,
                                      bool needs_markov) {
  const Index columns = b.cols();
  std::vector<Verdict<T>> verdicts(columns);
  for (Index j = 0; j < columns; ++j) {
    if (!plain[j].noise_coloured)
      verdicts[j].family = &PriorSetUp<T>::of(a).family(plain[j].fitted_count);
  }
  const int threads = threads_for(static_cast<double>(columns * a.rank * b.rows()));
  parallel_ranges(threads, ceil_div(columns, tile_width), [&](Index begin, Index end) {
    BlockSolver<T> block(a, options);
    const Spectra& spectra = block.spectra();
    PriorJudge<T> judge(spectra.context().data, needs_markov);
    for (Index first = begin * tile_width; first < std::min(columns, end * tile_width);
         first += tile_width) {
      check_interrupt();
      block.load(b, first, std::min<Index>(tile_width, columns - first));
      const MatrixView<T> loaded = block.all_coefficients();
      typename PriorJudge<T>::Tile tile{
          {loaded.data(), a.rank, columns == 1 ? 1 : tile_width, loaded.rowStride(), 1},
          loaded.cols(),
          {},
          {},
          {}};
      for (const Index j : spectra.all()) {
        tile.unit[j] = spectra.data_unit(j);
        tile.outside[j] = spectra.outside(j);
        tile.noise[j] = options.noise_std[first + j];
      }

      const std::span own(&verdicts[first], loaded.cols());
      for (auto next = own.begin(); next != own.end(); ++next) {
        const PriorFamily<T>* family = next->family;
        if (!family || std::ranges::find(own.begin(), next, family, &Verdict<T>::family) != next)
          continue;
        int winners[tile_width];
        judge.choose(*family, tile, winners);
        for (const Index j : spectra.all()) {
          if (own[j].family == family) own[j].winner = winners[j];
        }
      }
    }
  });
  return verdicts;
}

/// Solves some columns with the factorization for one prior, and overwrites their results.
template <class T>
void solve_again(const SvdData<T>& a, const MatrixView<T>& b, const FilterChoice& method,
                 const DirectOptions<T>& options, std::span<const Index> all, MatrixOut<T> x,
                 Report* reports) {
  const Index count = std::ssize(all), m = b.rows(), n = x.rows();
  const Index width = tile_width * std::max<Index>(1, gathered_entries / (tile_width * (m + n)));
  const int threads = count > width ? max_threads() : 1;
  parallel_tasks(threads, ceil_div(count, width), [&](Index task, int) {
    const auto part = all.subspan(task * width, std::min(width, count - task * width));
    std::vector<Index> columns(part.begin(), part.end());
    // A lone column is rounded in another way than those of a batch, so it gets company.
    if (columns.size() == 1 && b.cols() > 1) columns.push_back(columns[0]);
    const Matrix<T> data = some_columns(b, columns), prior = some_columns(options.prior, columns);
    const std::vector<double> noise = some_values(options.noise_std, columns);
    Matrix<T> solved(n, data.cols());
    std::vector<Report> own(columns.size());
    apply_filter<T>(a, data, method, {prior, std::span(noise), options.missing, options.layout},
                    solved, own.data());
    for (Index k = 0; const Index j : part) {
      std::copy_n(&solved(0, k), n, &x(0, j));
      own[k].penalty = reports[j].penalty;
      reports[j] = own[k++];
    }
  });
}

}  // namespace

template <class T>
void solve_with_chosen_priors(const SvdData<T>& a, const MatrixView<T>& b,
                              const FilterChoice& method, const DirectOptions<T>& options,
                              MatrixOut<T> x, Report* reports) {
  if (method.filter != Filter::tikhonov || method.factors || method.parameter.value())
    reject_undecided();
  apply_filter<T>(a, b, {}, options, x, reports);
  for (Index j = 0; j < b.cols(); ++j) reports[j].penalty = identity_name;
  if (a.rank == 0) return;

  const std::vector<Verdict<T>> verdicts =
      judge_columns(a, b, options, reports, method.precedes_constraints);
  std::vector<Index> columns;
  // Another rule than the default must still be applied where no challenger wins.
  for (int number = method.uses_default() ? 0 : -1; number < std::ssize(signal_priors); ++number) {
    columns.clear();
    for (Index j = 0; j < b.cols(); ++j) {
      if (verdicts[j].winner != number) continue;
      columns.push_back(j);
      if (number >= 0) reports[j].penalty = signal_priors[number].name;
    }
    if (columns.empty()) continue;
    const SvdData<T>& factors =
        number < 0 ? a : PriorSetUp<T>::of(a).factorization(number, *verdicts[columns[0]].family);
    solve_again(factors, b, method, options, columns, x, reports);
  }
}

#define INSTANTIATE(T)                                                                 \
  template void solve_with_chosen_priors(const SvdData<T>&, const MatrixView<T>&,      \
                                         const FilterChoice&, const DirectOptions<T>&, \
                                         MatrixOut<T>, Report*);
WELLPOSED_FOR_DOUBLE_SCALARS(INSTANTIATE)

}  // namespace wellposed::detail
