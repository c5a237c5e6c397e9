"""The surface that maximises a researcher's own function of F, and perhaps of further variables."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..checks import Array, finite_array, warn
from ..model.architecture import Architecture
from ..model.channel import Channel, require_channel
from ..model.components import Component, require_component
from ..model.surface import Z0, Surface, require_surface
from ..sosup.realisation import warn_of_huge_susceptances
from .buildable import buildable
from .candidates import polar_targets
from .checked_function import CheckedFunction
from .coordinates import Chart
from .gain import first_stage
from .polar import fitted_chart
from .search import Ascent, Watch, ascend, watch_for
from .starts import chart_at, starting_charts

MAX_RESCALINGS = 6
SURFACE_FIRST = 40  # steps in which only the surface moves


def maximize(
    objective: Callable[[Array], Any],
    channel: Channel,
    architecture: Architecture,
    gradient: Callable[[Array], Any] | None = None,
    component: Component | None = None,
    *,
    start: Surface | None = None,
    z0: float = Z0,
    tolerance: float | None = None,
    callback: Callable[[int, float], object] | None = None,
) -> Surface:
    """Find a surface that maximises your own function of the effective channel F.

    The result is the best of up to eight local maxima, or the one that `start` leads to.

    Parameters
    ----------
    objective : callable
        `objective(F)` returns one real number, of any scale and either sign, for a complex K×L matrix F. It
        must be smooth.
    channel : Channel
        The channels of one realisation, for N elements, L antennas and K users.
    architecture : Architecture
        The pattern of connections between the N ports.
    gradient : callable, optional
        `gradient(F)` returns the K×L matrix ∂f/∂Re F + j·∂f/∂Im F, which is 2F for ‖F‖². It is checked once
        against finite differences. Without it, each step takes 4KL calls of `objective`.
    component : Tunable or Varactor, optional
        The model of every tunable component. The default is ideal: lossless, continuous and unlimited.
    start : Surface, optional
        Search from this surface alone, in place of the closed forms. It must have this `architecture`.
    z0 : float
        The reference impedance, in ohms.
    tolerance : float, optional
        A search ends when 40 steps gain less than this fraction of the objective's scale, which is what a
        change of F by half its size would change. The default is 3e-5.
    callback : callable, optional
        `callback(steps, value)` is given the steps so far, over all starting points, and the objective at the
        current point. With a `component` it follows only the search for that component.

    Returns
    -------
    Surface
        The best surface found.

    Warns
    -----
    DesignWarning
        If the objective is flat at every starting point, or for the reasons of `maximize_gain`.

    See Also
    --------
    maximize_jointly : The same search, over further variables too.

    Examples
    --------
    >>> channel = bdris.Channel.rayleigh(elements=16, antennas=1, users=2)
    >>> surface = bdris.maximize(lambda F: abs(F[0, 0]) ** 2 - abs(F[1, 0]) ** 2, channel, bdris.stem(16, 2))
    >>> F = channel.effective(surface)
    >>> bool(abs(F[0, 0]) > 3 * abs(F[1, 0]))
    True
    """
    _require_functions(objective, gradient, "F")
    both_gradients = None if gradient is None else lambda F, nothing: (gradient(F), nothing)
    problem = channel, architecture, np.zeros(0), both_gradients, component
    options: dict[str, Any] = {"start": start, "z0": z0, "tolerance": tolerance, "callback": callback}
    return maximize_jointly(lambda F, nothing: objective(F), *problem, **options)[0]


def maximize_jointly(
    objective: Callable[[Array, Array], Any],
    channel: Channel,
    architecture: Architecture,
    variables: ArrayLike,
    gradient: Callable[[Array, Array], Any] | None = None,
    component: Component | None = None,
    *,
    start: Surface | None = None,
    z0: float = Z0,
    tolerance: float | None = None,
    callback: Callable[[int, float], object] | None = None,
) -> tuple[Surface, Array]:
    """Maximise your own function of the effective channel F and of further variables, such as a precoder.

    The variables are unconstrained. To keep a limit on the power, normalise them inside the objective.

    This is a local search in the variables: it tries several surfaces, but only your one W. A precoder stays
    near the users that it serves at first, and from an arbitrary one the sum rate can end a fifth below
    that of `maximize_utility`. So begin at a design: pass `design.precoder` as the `variables`, and
    `start=design.surface`.

    Parameters
    ----------
    objective : callable
        `objective(F, W)` returns one real number, for a complex K×L matrix F and an array W like
        `variables`. It must be smooth.
    channel : Channel
        The channels of one realisation, for N elements, L antennas and K users.
    architecture : Architecture
        The pattern of connections between the N ports.
    variables : array_like
        The starting value of W, of any shape. W is complex if this is, and real otherwise. Its entries should
        have similar sizes. If the best W for the first surface is over 100 times larger or smaller, the
        search starts from that.
    gradient : callable, optional
        `gradient(F, W)` returns a pair: ∂f/∂Re F + j·∂f/∂Im F, and the same for W. It is checked once against
        finite differences. Without it, each step calls `objective` twice for each real number in F and W.
    component : Tunable or Varactor, optional
        The model of every tunable component. The default is ideal: lossless, continuous and unlimited.
    start : Surface, optional
        Search from this surface alone, in place of the closed forms. It must have this `architecture`.
    z0 : float
        The reference impedance, in ohms.
    tolerance : float, optional
        A search ends when 40 steps gain less than this fraction of the objective's scale, which is what a
        change of F by half its size would change. The default is 3e-5.
    callback : callable, optional
        `callback(steps, value)` is given the steps so far, over all starting points, and the objective at the
        current point. With a `component` it follows only the search for that component.

    Returns
    -------
    surface : Surface
        The best surface found.
    variables : ndarray
        The best W for that surface.

    Warns
    -----
    DesignWarning
        For the reasons of `maximize`.

    Examples
    --------
    >>> channel = bdris.Channel.rayleigh(elements=8, antennas=2, users=1)
    >>> def received(F, w):
    ...     return abs(F[0] @ w) ** 2 / np.vdot(w, w).real
    >>> surface, w = bdris.maximize_jointly(received, channel, bdris.tree(8), np.ones(2, complex))
    >>> round(float(received(channel.effective(surface), w)) / bdris.gain_bound(channel), 3)
    1.0
    """
    _require_functions(objective, gradient, "F and W")
    require_channel(channel)
    require_component(component)
    W = finite_array("variables", variables, real=not np.iscomplexobj(variables))
    function = CheckedFunction(objective, gradient, channel, W)
    watch = watch_for(tolerance, callback, function.value_of)
    if start is None:
        surface = first_stage(channel, architecture, "ub-sosup", z0=z0)
    else:
        surface = _checked_start(start, channel, architecture, z0)
    if not channel.streams:  # no surface changes F
        z = function.best_variables(channel.D, function.start)
        return surface.built_from(component), function.variables(z)

    charts = _starts(channel, surface) if start is None else [chart_at(channel, surface)]
    function.prepare(charts[0].effective())
    function.find_scale(charts[0].effective())
    z = function.start
    if start is None or not component:
        ideal, z = _best_local_search(function, charts, z0, Watch(watch.tolerance) if component else watch)
        # A search begins a little away from its start, and may not come back all the way.
        if start is not None and not start.component:
            ideal = max(ideal, surface, key=lambda surface: function.value(channel.effective(surface), z))
        surface = ideal
    if component:
        score = function.score_near(channel.effective(surface.built_from(component)), z)
        surface, z = buildable(channel, surface, component, score, z, watch, alone=start is not None)
        z = function.best_variables(channel.effective(surface), z)  # the quantisation has changed F
    warn_of_huge_susceptances(surface, channel.E)
    return surface, function.variables(z)


def _require_functions(objective: object, gradient: object, of: str) -> None:
    if not callable(objective) or not (gradient is None or callable(gradient)):
        raise TypeError(f"objective and gradient must be functions of {of}")


def _starts(channel: Channel, first: Surface) -> list[Chart]:
    """The four starts of method "best", and the polar targets, each of which favours another user."""
    targets = polar_targets(channel.decoupled) if channel.streams > 1 else []
    favouring = [fitted_chart(channel, first.architecture, *target) for target in targets]
    return starting_charts(channel, first, 4) + favouring


def _checked_start(start: Surface, channel: Channel, architecture: Architecture, z0: float) -> Surface:
    require_surface(start)
    channel.require_match(architecture)
    if start.architecture != architecture:
        raise ValueError(
            f"start is a {start.architecture} with N={start.architecture.elements}, not a {architecture} "
            f"with N={architecture.elements}. bdris.synthesize converts start.scattering()"
        )
    if start.z0 != z0:
        raise ValueError(f"start is referred to {start.z0:g} ohms, so pass z0={start.z0:g} too")
    return start


def _best_local_search(
    function: CheckedFunction, charts: list[Chart], z0: float, watch: Watch
) -> tuple[Surface, Array]:
    ascents = [_local_search(function, chart, watch) for chart in charts]
    if not any(ascent.iterations for ascent in ascents):
        warn(
            "the objective is flat at every starting point, so the surface returned is not optimised. It "
            "must be smooth, without max(0, ...) or rounding, and its changes must not drown in a constant"
        )
    top, steps = max(ascents, key=lambda ascent: ascent.value), sum(ascent.iterations for ascent in ascents)
    surface = replace(
        top.chart.surface(free_phase=False), z0=float(z0), iterations=steps, converged=top.converged
    )
    return surface, top.variables


def _local_search(function: CheckedFunction, chart: Chart, watch: Watch) -> Ascent[Chart]:
    """Run a local search, and repeat it in new units while the slope shrinks, as it does near a null."""
    z, steps = function.start, 0
    if z.size:
        # The variables were not chosen for this surface, and would settle too soon, as by dropping a user.
        score = function.score_near(chart.effective(), z)
        alone = ascend(
            chart, lambda F, nothing: (*score(F, z)[:2], nothing), np.zeros(0), watch, SURFACE_FIRST
        )
        chart, steps = alone.chart, alone.iterations
    for _ in range(MAX_RESCALINGS):
        F = chart.effective()
        scale = function.scale(F, z)
        ascent = ascend(chart, function.score_near(F, z), z, watch)
        chart, z, steps = ascent.chart, ascent.variables, steps + ascent.iterations
        if function.scale(chart.effective(), z) > scale / 3:
            break
    return ascent._replace(value=function.value(chart.effective(), z), iterations=steps)
