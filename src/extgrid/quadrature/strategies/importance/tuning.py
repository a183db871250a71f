"""The tuned values of importance sampling. `make bench ONLY=tuning` halves and doubles each of them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ImportanceTuning:
    """The values that control importance sampling.

    Unless a comment gives another origin, a value was set by trials on half-spaces, corners, shells and their unions,
    up to d = 20.
    """

    # When it applies

    # The variation of f must be concentrated on less than this fraction of the distribution. Origin: on a likelier
    # event, unweighted points reach an error of about 1 % in any dimension.
    small_part: float = 0.15
    # The same for a short pilot sample, which cannot predict whether plain points would do better.
    very_small_part: float = 0.03
    # Plain replicates may still be chosen if the pilot sample has this many nonzero points to predict their error.
    nonzero_to_predict: int = 32
    # Where the piecewise strategy applies too, f's peaks must fill less than this fraction, for d = 1, 2 and so on.
    # Origin: the widths of Gaussian peaks at which the two strategies are equally accurate. For d ≤ 2 there are none.
    narrow_parts: tuple[float, ...] = (0, 0, 1.5e-3, 2e-2, 5e-2)
    # Or they must contain at most this many points of the pilot sample, which is too few to measure their width.
    few_points: float = 3
    # Up to this dimension, d × d matrices are used. Beyond it there is no search, and peaks are aligned with the axes.
    # Origin: the time of a search for a rare event.
    most_dense_dimensions: int = 100

    # The search

    # The maximum number of rounds. Together they take the usual fraction of n for a fit.
    rounds: int = 20
    # The maximum in one or two dimensions, where the piecewise strategy needs evaluations too.
    rounds_before_piecewise: int = 10
    # It begins with at least this many rounds of wide distributions,
    fewest_wide_rounds: int = 4
    # or this many within bounds, where the pilot sample already covers the domain,
    fewest_within_bounds: int = 2
    # and continues with them until the nonzero points number this fraction of one round.
    enough_nonzero: float = 0.03
    # This fraction of a wide round is drawn from a normal that is wide only along the diagonal.
    diagonal_proportion: float = 1 / 8
    # This many last rounds use the untempered target, however uneven the weights become.
    settling_rounds: int = 4
    # When the tempered target narrows, this fraction of the effective sample size must remain,
    kept_fraction: float = 0.25
    # or nearly all of it, while it is less than this for each parameter of a component.
    points_per_parameter: float = 20
    # At this effective sample size the search ends, since further rounds would add little.
    enough_effective_points: float = 2000
    # With a smaller effective sample size than this for each dimension, unweighted points are preferred. Origin: on
    # half-spaces up to d = 100, such mixtures were 2 to 100 times worse than those, and the others were better.
    least_points_per_axis: float = 1 / 3

    # The proposal is a mixture of five layers, with these relative proportions.

    # The fitted mixture, whose deviations below the target's are raised to the power `close_power`.
    close_proportion: float = 0.3
    close_power: float = 0.85
    # The same with heavier tails.
    loose_proportion: float = 0.2
    loose_power: float = 0.2
    # A spherical normal for each cluster of directions, however small its weight seems so far.
    directions_proportion: float = 0.3
    # One normal for all the nonzero points.
    single_proportion: float = 0.12
    # Wide normals about the origin, which keep every weight bounded.
    defensive_proportion: float = 0.08
    # When the proportions are finally optimized, every component keeps this fraction of its earlier one.
    kept_when_optimizing: float = 0.3

    # Fitting a mixture

    # The maximum number of components.
    most_components: int = 24
    # A component needs this many effective points.
    fewest_points: float = 3
    # Clustering begins with one centre for this many points.
    cluster_size: int = 15
    # The number of EM steps in a round. Each round starts from the previous fit.
    em_steps: int = 2
    # A component's variances are shrunk toward the target's, by a prior that is worth this many points.
    prior_points: float = 10
    # No variance is below this fraction of the target's.
    least_variance: float = 0.05

    # The single normal proposal for a piecewise fit, in one or two dimensions

    # Its fitted deviations are multiplied by this,
    widening: float = 1.4
    # and are at least this. Origin: with deviations above 1, the weights are bounded.
    least_deviation: float = 1.2
    # The piecewise fit can miss a region that is more than this many standard deviations from the normal's mean.
    covered_deviations: float = 2.5

    # The search for modes. The values from here to the floors were set on benchmarks/peak_problems.py.

    # It takes at most this fraction of the evaluations that the wide rounds leave,
    mode_search_fraction: float = 0.62
    # in at most this many batches of local optimizations.
    most_batches: int = 4
    # A batch has as many starts as this fraction of the remaining evaluations would pay for,
    batch_fraction: float = 0.4
    # if each took this many steps,
    expected_steps: int = 10
    # but no more than this.
    most_starts: int = 128
    # A batch takes at most this fraction of the remaining evaluations. The rest is for the Hessians at its modes.
    optimization_fraction: float = 0.7
    # The batches together take this many steps. Origin: at two calls of f per step, a run makes about a hundred calls.
    optimization_steps: int = 25

    # Refining the peaks

    # The maximum number of peaks in a mixture.
    most_peaks: int = 48
    # A peak is dropped if it has under this fraction of the mass, which is far below the error.
    least_mass: float = 1e-7
    # Each peak that is kept gets at least this proportion, so that it has enough points to be fitted.
    least_proportion: float = 1 / 64
    # The reference distribution gets at least this proportion, which bounds every weight.
    least_reference: float = 1 / 32
    # This defensive fraction of a peak's points comes from wider scales, in case its tails are heavier than they seem,
    defensive: float = 1 / 8
    # and this fraction in the first round, when only the mode and its Hessian are known.
    first_defensive: float = 1 / 2
    # The size of a round is the largest for which the budget pays for this many rounds.
    refining_rounds: int = 7
    # The rounds end once the efficiency, which is the effective sample size over the number of points, exceeds this.
    efficient: float = 0.85
    # They also end if the efficiency has stopped changing, and is above this.
    adequate: float = 0.6
    # A peak is added where the target is this many times the mixture,
    outlying_ratio: float = 15
    # with this proportion,
    new_proportion: float = 0.04
    # at most this often in a round.
    most_added: int = 3
    # None is added once there are this many. Origin: the time of a fit.
    enough_peaks: int = 12
    # At or below this efficiency, several peaks get one wide normal around them all,
    needs_envelope: float = 0.55
    # which has this proportion, relative to their total of 1,
    envelope_proportion: float = 0.35
    # and whose variance grows by this multiple of the scatter of their centres.
    envelope_stretch: float = 2.5
    # An axis is warped if that reduces the unexplained fraction of its quantiles by this over the number of points.
    # Sampling error alone gives about 0.6.
    clear_warp: float = 4
    # A mixture of scales is used if it raises the mean log-likelihood by this much more than overfitting would.
    clear_scale_mixture: float = 0.02

    # Floors on the error

    # The standard error of a piecewise fit is at least this fraction of what an average point adds to the estimate.
    sliver: float = 1 / 4
    # A region in which one point would add more than this fraction of the integral may be missed by all the points.
    heavy_term: float = 0.01
