"""The tuned values of importance sampling. `make bench ONLY=tuning` halves and doubles each of them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ImportanceTuning:
    """Unless a comment gives another origin, a value was set by trials on half-spaces, corners, shells and their
    unions, up to d = 20.
    """

    # When it applies

    # f must rest on under this share of the distribution. Origin: on a likelier event, plain points reach about
    # 1 % in any dimension.
    small_part: float = 0.15
    # The same for a short pilot sample, which cannot predict whether plain points would do better.
    very_small_part: float = 0.03
    # Plain replicates may be chosen after all if the pilot sample has this many hits to predict them from.
    hits_to_predict: int = 32
    # Where the piecewise strategy is a rival, f must have peaks that rest on under this share, for d = 1, 2 and so on.
    # Origin: the widths of Gaussian peaks at which the two strategies draw level. In one or two dimensions none do.
    narrow_parts: tuple[float, ...] = (0, 0, 1.5e-3, 2e-2, 5e-2)
    # Or they must rest on at most this many points of the pilot sample, which then cannot tell how narrow they are.
    few_points: float = 3
    # Up to this dimension it holds d-by-d matrices. Beyond it there is no search, and peaks lie along the axes.
    # Origin: the time of a search for a rare event.
    most_dense_dimensions: int = 100

    # The search

    # Its most rounds. Together they take the usual share of n for a fit.
    rounds: int = 20
    # The most rounds in one or two dimensions, where the piecewise strategy needs evaluations too.
    rounds_before_boxes: int = 10
    # It begins with at least this many rounds of wide distributions,
    fewest_wide_rounds: int = 4
    # or this many between limits, where the pilot sample has already looked everywhere,
    fewest_within_limits: int = 2
    # and goes on with them until it has hits on this share of one round's points.
    enough_hits: float = 0.03
    # This share of a wide round is wide only along the diagonal.
    diagonal_share: float = 1 / 8
    # This many last rounds are weighted for the user's own distribution, whatever that does to the weights.
    settling_rounds: int = 4
    # When the target narrows, this share of the effective hits must remain,
    kept_share: float = 0.25
    # or nearly all of them, while there are fewer than this many for each parameter of a component.
    hits_a_parameter: float = 20
    # With this many effective hits the search ends, since further rounds would teach little.
    well_known: float = 2000
    # With fewer effective hits than this for each dimension, plain points are preferred. Origin: on half-spaces up to
    # d = 100, such mixtures were 2 to 100 times worse than plain points, and the others were better.
    least_hits_an_axis: float = 1 / 3

    # The proposal is a mixture of five layers, with these relative shares.

    # The fitted mixture, whose deviations below the target's are raised to the power `close_power`.
    close_share: float = 0.3
    close_power: float = 0.85
    # The same with heavier tails.
    loose_share: float = 0.2
    loose_power: float = 0.2
    # A round normal for each direction that was hit, however little it seems to count so far.
    directions_share: float = 0.3
    # One normal for all the hits.
    single_share: float = 0.12
    # Wide normals about the origin, which keep every weight bounded.
    defensive_share: float = 0.08
    # When the shares are finally optimised, every component keeps this part of its own.
    kept_when_optimising: float = 0.3

    # Fitting a mixture

    # Its most components.
    most_components: int = 24
    # A component needs this many effective points.
    fewest_points: float = 3
    # Clustering begins with one centre for this many points.
    cluster_size: int = 15
    # The steps of expectation and maximisation in a round. Each round goes on from the last.
    em_steps: int = 2
    # A component's variances lean toward the target's, as if this many points had shown that.
    prior_points: float = 10
    # No variance is below this share of the target's.
    least_variance: float = 0.05

    # The one normal over which boxes are laid, in one or two dimensions

    # Its fitted deviations are multiplied by this,
    widening: float = 1.4
    # and are at least this. Origin: with deviations above 1, the weights are bounded.
    least_deviation: float = 1.2
    # Boxes can miss a region that is more than this many deviations from its mean.
    covered_deviations: float = 2.5

    # Climbing. The values from here to the floors were set on the problems of benchmarks/peak_problems.py.

    # The search for summits takes at most this share of the evaluations that the wide rounds leave,
    summits_share: float = 0.62
    # in at most this many waves of climbs.
    most_waves: int = 4
    # A wave has as many climbers as this share of what is left would pay for,
    wave_share: float = 0.4
    # if each took this many steps,
    expected_steps: int = 10
    # but no more than this.
    most_climbers: int = 128
    # It takes at most this share of what is left. The rest is for measuring its summits.
    climbing_share: float = 0.7
    # The waves share this many steps. Origin: with two calls of f for each, a whole run makes about a hundred.
    climbing_steps: int = 25

    # Refining the peaks

    # The most peaks in a mixture.
    most_peaks: int = 48
    # A peak is dropped if it has under this share of the mass, which is far below the error.
    least_mass: float = 1e-7
    # Each peak that is kept gets at least this share of the points, so that it is learned too.
    least_share: float = 1 / 64
    # So do the domain's own points, which bound every weight.
    least_background: float = 1 / 32
    # This share of a peak's points come from wider copies of it, in case its tails are heavier than they seem,
    guard: float = 1 / 8
    # and this share in the first round, when only its summit has been seen.
    first_guard: float = 1 / 2
    # The rounds have the largest size of which this many are paid for.
    refining_rounds: int = 7
    # They end once this share of a round's points is effective.
    efficient: float = 0.85
    # They also end if that share is steady, and above this.
    adequate: float = 0.6
    # A peak is added where the target is this many times the mixture,
    outlying_ratio: float = 15
    # with this share,
    new_share: float = 0.04
    # at most this often in a round.
    most_added: int = 3
    # None is added to so many. Origin: the time of a fit.
    enough_peaks: int = 12
    # At or below this efficiency, several peaks get one wide normal around them all,
    needs_envelope: float = 0.55
    # which has this share beside their 1,
    envelope_share: float = 0.35
    # and whose variance grows by this multiple of the scatter of their centres.
    envelope_stretch: float = 2.5
    # An axis is warped if that explains more of its quantiles than noise would: about 0.6 over the number of points.
    clear_warp: float = 4
    # The ladder is used if it raises the mean log-likelihood by this much more than chance would.
    clear_ladder: float = 0.02

    # Floors on the error

    # Boxes may claim no error below this share of what an average point adds to the estimate.
    sliver: float = 1 / 4
    # Where one point would add more than this share of the integral, all the points may well miss.
    heavy_term: float = 0.01
