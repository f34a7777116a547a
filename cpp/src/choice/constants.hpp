// Every statistical constant of the default rule and of the review, with what it guards. The
// tolerances of a search stand beside that search.
//
// Each section names the study in bench/ on whose development cases its values were set. Run that
// study after changing one. docs/default-rule.md follows the same order.
#pragma once

#include "wellposed/core/types.hpp"

namespace wellposed::detail {

// ---- Models of the signal: picard_models.hpp and picard.hpp. Set by study.py. ----

/// shapeᵢ = σᵢ^(2 + 2ν) · i^(−p) · ‖vᵢ‖^(−2μ). With all three zero, Lx is white noise.
struct Decay {
  double nu = 0;  ///< The smoothness of x, as A measures it.
  double p = 0;   ///< Smoothness that A does not reflect, as when its singular values fall slowly.
  double mu = 0;  ///< How much rougher x is than L expects. At 1, x itself is white noise.
  double lead = 0;  ///< What the first entry has beyond that, in log shape.
};

inline constexpr Decay coarse_decays[] = {{},          {.nu = 1. / 3}, {.nu = 2. / 3}, {.nu = 1},
                                          {.p = 2},    {.p = 8},       {.mu = 0.5},    {.mu = 1},
                                          {.lead = 3}, {.lead = 6},    {.lead = 9}};
inline constexpr Decay fine_decays[] = {{},          {.nu = 0.125}, {.nu = 0.25}, {.nu = 0.375},
                                        {.nu = 0.5}, {.nu = 0.75},  {.nu = 1},    {.p = 0.5},
                                        {.p = 1},    {.p = 1.5},    {.p = 2},     {.p = 4},
                                        {.p = 8},    {.mu = 0.25},  {.mu = 0.5},  {.mu = 1}};

/// Under this one the coefficients of x grow, against the Picard condition.
inline constexpr Decay growing_decay[] = {{.nu = -0.25}};

// A level of a model is told by where its signal meets the noise. The coarse grid moves that place
// by a quarter of a decade of σ at a time, and the fine one by a sixteenth, for half a decade each
// way.
inline constexpr double coarse_levels_per_decade = 4;
inline constexpr Index fine_levels_per_decade = 16;

/// The coarse grid goes on for this many decades after the signal has passed the least σ.
inline constexpr double decades_past_the_end = 4;

/// So many coefficients above the noise fix the model more closely than the coarse grid can follow.
inline constexpr double min_terms_for_fine_grid = 100;

/// If log ‖vᵢ‖ varies by less than this, L is the identity, and μ has no effect.
inline constexpr double least_gain_range = 0.01;

// In a matrix of positive entries, as in tomography, σ₁ may stand apart. It measures the mean of x,
// which says nothing of how much x varies, and so the models give it a lead. It stands apart if
// log σ falls by this much after it, and so many times more than over the next two steps.
inline constexpr double least_first_gap = 0.7;
inline constexpr double least_gap_ratio = 3;

/// A model's weight is its likelihood over this power of its squared error. A power of 1/2 would
/// minimize the mean ratio of errors, and 1 the mean squared ratio.
inline constexpr double risk_power = 0.6;

/// A model with less than e⁻¹⁴ ≈ 1e-6 of the greatest weight is left out of an average. That is
/// near what single precision would lose of it anyway.
inline constexpr float negligible_log_weight = -14;

// By likelihood alone, rough models that the data cannot rule out make an interval several times
// too wide. So those of more risk than the likeliest are weighted down by this power of it.
inline constexpr double roughness_discount = 0.15;

/// A model that is less probable than this counts neither for an interval nor for a doubt.
inline constexpr float negligible_probability = 1e-3f;

/// So many degrees of freedom in the residual measure the noise well enough.
inline constexpr double ample_residual_dof = 10;

/// If σ stays above this share of σ₁, least squares amplifies noise at most ten times, and x needs
/// no regularization.
inline constexpr double well_conditioned_sigma = 0.1;

// ---- Coloured noise: colour_models.hpp and colour.hpp. Set by study.py. ----

// The widths of the spectra of first-order autoregression, and the orders, widths and floors of
// those of smoothed noise.
inline constexpr double autoregressive_widths[] = {0.6, 0.3, 0.15, 0.07};
inline constexpr double smoothing_orders[] = {2, 8};
inline constexpr double smoothing_widths[] = {0.6, 0.36, 0.22, 0.13};
inline constexpr double smoothing_floors[] = {1e-2, 2e-5};

// Those of a low-pass filter, which is level up to its cut-off and then falls steeply.
inline constexpr double low_pass_widths[] = {0.62, 0.45, 0.3};
inline constexpr double low_pass_steepness = 4;
inline constexpr double low_pass_floor = 1e-4;

/// The signals that are crossed with them.
inline constexpr Decay decays_under_colour[] = {{},       {.nu = 0.5}, {.nu = 1},   {.p = 2},
                                                {.p = 6}, {.mu = 1},   {.lead = 3}, {.lead = 6}};

// The levels of such a signal, as log h at its peak: from far below the noise until it stands above
// the noise everywhere, but no further than double precision can show.
inline constexpr double level_step = 1.5;
inline constexpr double level_margin = 3;
inline constexpr double highest_level = 70;

// A bin spans at most a sixth of its frequency, a sixteenth of all frequencies, and a fall of σ to
// this fraction.
inline constexpr double bins_per_frequency = 6;
inline constexpr double fewest_bins = 16;
inline constexpr double least_sigma_in_bin = 0.7;

/// No colour of the grid is exact. So however many data a bin holds, they count as at most so many.
inline constexpr double most_trusted = 40;

// To be believed, the mean colour must be e times as likely as white noise. Where the white model
// sees no noise at all, a colour may be standing in for a signal that no decay fits, so it must be
// e⁶ times as likely.
inline constexpr double least_log_odds_of_colour = 1;
inline constexpr double log_odds_without_floor = 6;

/// No colour of the grid rises so far above its floor. A fit that does has been forced on data
/// whose range is beyond the grid's signals, as under a badly scaled L.
inline constexpr double greatest_contrast = 300;

// Colours are tried only if the power that the white model calls noise falls with frequency, or is
// uneven, by so many standard deviations.
inline constexpr float suspicious_slope = 2;
inline constexpr float suspicious_unevenness = 4;

// That test compares bands of frequency. They start at 8 data and double in width, up to an eighth
// of all.
inline constexpr double first_band = 8;
inline constexpr double fewest_bands = 8;

/// Fewer data than this cannot show a colour.
inline constexpr double fewest_for_colour = 12;

// ---- Whether to believe a colour: default_fit.hpp. Set by trust.py and photographs.py. ----

/// The level that goes with the colour must be within this factor of one that the caller gave.
inline constexpr double level_agreement = 2;

/// A picture's spectrum follows the Picard models so loosely that colour often fits it better. So
/// its level must also be this many times what the data's differences show.
inline constexpr double picture_contrast = 2.5;

/// Sharp detail that the instrument cuts off has the spectrum of coloured noise. It can be told
/// from that only if the colour takes so many components from x.
inline constexpr double fewest_to_localize = 50;

/// Then the residual's kurtosis tells. That of Gaussian noise is 3, and with 50 independent values
/// this is three deviations more.
inline constexpr double least_kurtosis = 5;

/// Nine in ten of the harmful false alarms lie below this, and as many of the residuals that hold
/// sharp lines lie above. It was set after the held-out cases of trust.py had been run, so they are
/// no independent test of it.
inline constexpr double sure_kurtosis = 8.4;

// ---- The data's differences: difference_statistics.hpp. Set by trust.py. ----

/// With fewer data, no one of them can be told from the rest.
inline constexpr Index fewest_to_compare = 16;

/// The variances from the second and fourth differences agree within this factor for white noise.
inline constexpr double floor_agreement = 1.5;

/// Data that are rougher than this, in power, may be rough because A or x is.
inline constexpr double greatest_floor = 1e-3;

// Gaussian noise has a kurtosis of 3. Noise of 15% makes up about this share of the data's power.
inline constexpr double greatest_kurtosis = 4;
inline constexpr double greatest_noise = 0.02;

/// Noise with a correlation of 0.3 between neighbours shows this share of its variance in its
/// fourth differences.
inline constexpr double coloured_share = 0.6;

/// The differences see noise as well as an outlier, so they ask for this share of what the
/// residual's test does.
inline constexpr double spike_leniency = 0.6;

// ---- The residual: residual_checks.hpp. Set by trust.py. ----

// An outlier lies seven deviations from the fit, and makes a tenth of ρ. Since the deviation is
// itself estimated, fewer would raise false alarms in large batches of short data.
inline constexpr double outlier_power = 49;
inline constexpr double outlier_share = 0.1;

// Or else it is one of a group, each at least half its size, that makes this share of ρ. Only a
// group of at most so many is looked for. Its worst must lie twice as far out, since the edges of a
// scan with few views leave a group of spikes too.
inline constexpr double outlier_group_power = 4 * outlier_power;
inline constexpr double outlier_group_share = 0.4;
inline constexpr double most_outliers = 100;

// The median of so many neighbours sets a scale, from which it lies six deviations.
inline constexpr Index outlier_neighbours = 40;
inline constexpr double local_outlier_power = 36;

/// For the residual that it inspects, the review drops the terms whose filter factor is below this.
inline constexpr double negligible_factor = 1e-3;

/// A datum that the fit follows more closely than this cannot be checked against the others.
inline constexpr double least_leverage_complement = 0.01;

/// An outlier is weaker along some directions and stronger along others. This many times its mean
/// power covers most of them.
inline constexpr double outlier_margin = 2;

/// A residual whose power is below this share of the data's may be the error of a discretization.
inline constexpr double negligible_residual = 1e-6;

// The smoothest colour of the grid has a correlation of 0.98 between neighbours. Over 10 to 24
// places it has next to none, where a wave or a drift keeps much.
inline constexpr double smoothest_noise = 0.98;
inline constexpr Index first_long_lag = 10;
inline constexpr Index last_long_lag = 24;
inline constexpr double longest_memory = 0.75;

/// In a shorter residual, smooth noise reaches those correlations by chance.
inline constexpr Index fewest_for_misfit = 60;

// ---- A wrong model: trial_fit.hpp, boundary_review.hpp and tomography/scan_review.hpp. Set by
// wrong_models.py. ----

/// A right model leaves a residual below the noise that the data's differences show, since those
/// hold some of the signal too. From this multiple of it, the model is put on trial.
inline constexpr double suspicious_excess = 1.25;

/// Whatever A is, a residual beyond that multiple is a misfit if it is this share of the data.
/// Below it, coloured noise is the likelier cause: the studies have up to a tenth.
inline constexpr double gross_residual = 0.12;

/// The differences of m data measure the noise to about 1/√m. This allows for so many such errors.
inline constexpr double chance_excess = 4;

/// An axis is tried if it has this length, or is this many times as long as the PSF. A shorter one
/// is nearly all edge, and a few steps fit any boundary by chance.
inline constexpr Index shortest_tried = 32;
inline constexpr Index least_psf_lengths = 4;

/// A picture's edge is so many entries deep.
inline constexpr Index edge_depth = 2;

/// A boundary is wrong if it leaves this many times the power at the edges that another does. A
/// part of a larger scene, for which none is exact, seldom reaches that.
inline constexpr double boundary_contrast = 2.5;

// The steps of a trial. More would fit a wrong boundary too, and fewer would not fit a right scan.
inline constexpr int steps_for_profile = 4;
inline constexpr int steps_for_blur = 8;
inline constexpr int steps_for_scan = 30;

// A scan is tried on an image of at most this side, with about so many views.
inline constexpr double trial_side = 32;
inline constexpr Index trial_views = 60;

// Pixels so coarse leave up to 4% of a right scan unexplained. A scan is inconsistent if its trial
// leaves more than this share, and more than this multiple of the noise.
inline constexpr double coarse_pixel_error = 0.045;
inline constexpr double tolerated_excess = 1.5;

// The differences of a small scan overstate its noise, since they hold its edges too. So a scan is
// tried further if it leaves this share of the data, and other angles are tried from this multiple
// of the noise, which is about what noise alone would leave.
inline constexpr double suspicious_residual = 0.1;
inline constexpr double doubtful_excess = 0.8;

/// Another geometry explains the scan if it leaves this many times less.
inline constexpr double geometry_contrast = 1.5;

// Views are cut off if their mean at an end of the detector is this share of a typical datum, which
// brightens the rim by about as much as the object is dense. For data that are all noise it must
// also be so many deviations.
inline constexpr double harmful_step = 0.2;
inline constexpr double significant_step = 4;

// ---- Doubts from the spectrum: review.hpp. Set by study.py and trust.py. ----

/// Below this, Σfᵢ rounds to no term at all.
inline constexpr double least_signal_count = 0.5;

/// A coefficient is significant if it stands five deviations above the noise.
inline constexpr double significant_power = 25;

// The data violate the Picard condition if the later half of their significant terms gives x ten
// times the power of the earlier half, and a growing model is e⁴ times as likely as any proper one.
inline constexpr double least_growth = 10;
inline constexpr double least_log_odds_of_growth = 4;

// A filter overfits if it gives x nine times the squared error that it need have. Doubting from
// this chance of that caught nine in ten of the results with over ten times the best error,
// and 1.5% of the good ones.
inline constexpr float overfit_risk = 9;
inline constexpr double greatest_chance_of_overfit = 0.2;

/// Noise that makes less than this share of ‖x‖ is no cause for doubt.
inline constexpr double harmless_noise = 0.02;

/// The later half of the terms makes less than this share of ‖x‖², unless x has spikes or is noise.
inline constexpr double greatest_late_share = 0.15;

// A classical rule's x is made of noise if most of ‖x‖² comes from terms whose σ is several times
// less than that of the last significant one.
inline constexpr double least_amplification = 3;
inline constexpr double greatest_amplified_share = 0.5;

/// A classical rule may leave out regularization while noise makes less than this share of ‖x‖².
inline constexpr double tolerable_share = 0.25;

/// If it leaves less than this share of the data unfitted, its residual understates the noise.
inline constexpr double least_unfitted_share = 0.25;

// ---- The automatic penalty: prior_family.hpp and solve/comparison.hpp. Set by penalty.py. ----

/// L = I stands for priors with the covariance (AᴴA)^ν, since the default rule allows for those.
inline constexpr double incumbent_smoothness[] = {0, 0.5, 1};

/// Another prior must beat their score by this much, which is a factor of 55 in its evidence. One
/// less makes a sixth more results worse than with L = I, and gains 1% on average.
inline constexpr float least_prior_advantage = 4;

// The priors are scored on at least so many terms of A, and on so many times those that L = I fits.
inline constexpr Index fewest_prior_terms = 64;
inline constexpr double prior_terms_per_fitted = 2.5;

// A prior is scored at five λ to a decade, from ten times its greatest singular value down to
// rounding error. If it leaves no data unexplained, nothing changes far below its least one.
inline constexpr double prior_lams_per_decade = 5;
inline constexpr double strongest_prior_lam = 10;
inline constexpr double weakest_prior_lam = 1e-13;
inline constexpr double reach_below_spectrum = 1e-5;

/// Without a factorization, differences must lower m·log GCV by this much. Like Akaike's criterion,
/// that counts 2 for each fitted term.
inline constexpr double least_gcv_advantage = 4;

// ---- Smoothed noise that has passed for signal: overfit.hpp. Set by penalty.py. ----

/// After the first terms, the spectrum is cut into bands. x regrows if one of them has several
/// times the power of an earlier one.
struct RegrowthTest {
  double narrowest_band;  ///< In terms.
  double band_ratio;      ///< Each band ends so many times as far out as it starts.
  float least_factor;
};
inline constexpr double terms_before_bands = 2;

/// Narrow bands find the dip in x among few data. They often regrow by chance, so a column that
/// fails this test is not doubted yet, but weighed against the models of colour.
inline constexpr RegrowthTest slight_regrowth{4, 1.4, 3};

/// Those models miss the noise of a filter so steep that only leakage from the ends of b lies
/// beyond its cut-off. So a column that fails this test is doubted at once, if its data are that
/// smooth.
inline constexpr RegrowthTest clear_regrowth{6, 1.5, 8};

/// A solution with fewer terms than fill two such bands is not examined.
inline constexpr double fewest_for_regrowth =
    terms_before_bands + 2 * clear_regrowth.narrowest_band;

/// With fewer data, too little of the spectrum lies beyond those bands. The test then catches no
/// failure that the others miss, and only adds false alarms.
inline constexpr double fewest_data_for_regrowth = 24;

// A band is a yardstick for later ones if its mean filter factor is over the first of these. Those
// after one that is under the second add nothing to x.
inline constexpr float well_kept_band = 0.8f;
inline constexpr float least_kept_band = 0.1f;

/// The models of colour are tried only if x fits this share of the data. Below it they catch
/// nothing more.
inline constexpr double least_share_for_colour = 0.15;

/// Noise in the pass band of a filter is level. So where the power of b has risen by more than this
/// factor, the growth is that of a wave in x.
inline constexpr float plateau_tolerance = 2;

/// After a band with this many times the power of an earlier one, and more than noise could have,
/// no later band counts. Such peaks and dips come from sharp lines in x that beat against each
/// other.
inline constexpr float least_peak = 5;

/// Under the models of colour, a filter overfits if it gives x so many times the squared error that
/// it need have. This is above `overfit_risk`, since a colour can always pass some of x for noise.
inline constexpr float coloured_overfit_risk = 36;

/// There are thousands of those models, so one counts down to this probability.
inline constexpr float negligible_colour_probability = 1e-6f;

// ---- Pictures and volumes: scene.hpp and measured_scene.hpp. Set by photographs.py. ----

// There are so many rings up to half a cycle per sample, and one more for the corners. Where they
// can be, they are two Fourier coefficients wide.
inline constexpr Index most_rings = 32;
inline constexpr Index fewest_rings = 8;
inline constexpr Index transfer_octaves = 40;

// A ring's weakest coefficients are its tenth with the least σ, and at least a dozen. They show the
// noise if the scene can account for under a tenth of their power, and they bound it from above if
// their σ² is under a tenth of the ring's.
inline constexpr double weakest_share = 0.1;
inline constexpr double fewest_weakest = 12;
inline constexpr double negligible_leak = 0.1;

/// A scene is stronger in some directions, so it may account for this many times its mean leak.
inline constexpr double leak_margin = 2;

// Where σ² is above the first value, the data are taken for scene whatever their power. Below the
// second, the scene's power must fall. In between it may rise, the less the smaller σ is.
inline constexpr double clear_transfer = 0.6;
inline constexpr double faint_transfer = 0.35 * 0.35;

/// However strong the noise, this share of a ring's power is left to the scene.
inline constexpr double least_scene_share = 0.1;

// The white model is overruled if the scene would have to rise by the first factor over the power
// law of its low frequencies, or if noise is seen at the second factor times the white variance.
// That law falls no faster than f⁻², as for a scene of sharp edges.
inline constexpr double suspicious_rise = 1.4;
inline constexpr double suspicious_noise = 2;
inline constexpr double steepest_assumed = 2;

/// By chance, the power of a ring of N coefficients rises by up to about exp(12/√N).
inline constexpr double chance_rise = 12;

// Once it is overruled, the scene is held to a law twice as steep as that of its low frequencies,
// up to f⁻³. A texture, whose power is flat, is only kept from rising.
inline constexpr double steepening = 2;
inline constexpr double steepest_imposed = 3;

/// Noise at a higher frequency is assumed at the lower ones too, up to this share of their power.
inline constexpr double most_inherited = 0.5;

// Smaller changes than these to a ring's noise variance, and to λ, are within their own errors.
inline constexpr double least_noise_change = 1.2;
inline constexpr double least_lam_change = 1.15;

// A regular pattern, such as a test chart, has more power than a scene should, but in a few peaks.
// Noise has under 1% of its power in coefficients of this many times the mean. If they hold this
// share of what a stronger λ would remove, that is no noise.
inline constexpr double peak_power = 12;
inline constexpr double greatest_peak_share = 0.4;

/// A larger array is judged by the mean periodogram of parts with about so many entries.
inline constexpr double most_scene_entries = 1 << 18;

/// The data fade out over this fraction of each side, at each end. An edge would spread power over
/// all frequencies.
inline constexpr double taper_share = 0.2;

/// That leaves about this share of independent coefficients, since those of real data also come in
/// equal pairs.
inline constexpr double windowed_share = 0.33;

/// For the white model, cells are pooled in so many bins to an octave of σ/l.
inline constexpr double bins_per_octave = 4;

// ---- Large problems: estimated_spectrum.hpp, iterative/krylov_choice.hpp. Set by study.py. ----

/// The fit for white noise takes part of coloured noise for signal, and finds at most about 1/1.2
/// of its level. The level that the colour claims cannot stand in for that: a sharp picture under a
/// mild blur claims one too, and would be smoothed away.
inline constexpr double white_shortfall = 1.2;

/// The choice has settled when a new λ moves the solution by less than this fraction.
inline constexpr double settled_change = 1e-2;

/// While the process is still finding signal, what it leaves is taken for noise. That is no noise
/// if the data are so much smoother than white noise of that level would leave them.
inline constexpr double too_smooth_for_white = 20;

/// The trace sets the number of probes, and they move the trace, so λ can swing between two values
/// for ever. After so many choices that could have settled and did not, that number only grows.
inline constexpr int most_swings = 3;

/// If the data suggest colour, the process takes at least so many steps, to have nodes in the
/// noise.
inline constexpr Index fewest_steps_for_colour = 60;

// ---- Other iterations: iterative/stopping.cpp. Set by study.py. ----

/// Where each step fits a new direction, one that fits noise can ruin x. So beside what the rule
/// asks, each must lower ρ by as much as a coefficient three deviations above the noise.
inline constexpr double price_of_direction = 9;

/// The γ of robust GCV. Slow convergence guards against fitting noise already, so it is mild.
inline constexpr double mild_gamma = 0.5;

// ---- Penalties that are not quadratic: proximal/risk.hpp. Set by edges.py. ----

/// The criterion is flat towards a small λ, where chance can give it a false minimum. So the
/// default rule counts the trace so many times.
inline constexpr double trace_surcharge = 1.2;

// ---- Constraints: default_descent.hpp. Set by distributions.py. ----

// least_penalty, residual_allowance and margin_over_free are in units of the noise that the free
// solution fits, η²Σfᵢ.

/// A penalty below this no longer restrains the noise, so the residual there counts as the least.
inline constexpr double least_penalty = 0.3;

/// How far above that least the squared residual may stay.
inline constexpr double residual_allowance = 0.1;

/// How far above that of the free solution it may stay, given the share of the variables that are
/// held. The free solution is biased towards a smooth x, which many active constraints speak
/// against. From a quarter on, the constrained solution must fit better than it does.
constexpr double margin_over_free(double held) { return 0.5 - 2 * held; }

// λ falls by this factor from one solve to the next, and over at most ten decades.
inline constexpr double descent_ratio = 2.5;
inline constexpr int most_rungs = 26;

// Where the free solution fits so many components, constraints sharpen it little, and solves at a
// weak λ are dear. Then λ falls only to bring the penalty down, if that is this many times too
// great.
inline constexpr double many_fitted = 100;
inline constexpr double tolerated_penalty = 1.5;

/// The constraints contradict the data if they raise the apparent noise level by this factor.
inline constexpr double contradiction = 3;

}  // namespace wellposed::detail
