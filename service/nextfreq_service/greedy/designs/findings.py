"""What a design sweep tells the user."""

import numpy as np

from nextfreq.arrays import Reals
from nextfreq.designs import Quotient
from nextfreq.schemas.records import Finding
from nextfreq.schemas.variables import design_words, named_design
from nextfreq_service.greedy.designs.coverage import DesignCoverage
from nextfreq_service.greedy.designs.prior import Prior

# A variable that moves H by less than this share of the aim is taken to have no effect.
NO_EFFECT = 0.1
# So many of the least sure points say where the trouble lies.
WORST_POINTS = 50
# H nearly vanishes where it is this far below its typical size.
NULL = 0.03
# Random points that outline a failing region.
AROUND = 500


def of_failures(coverage: DesignCoverage) -> list[Finding]:
    if not len(coverage.failed):
        return []
    found, designs = [], coverage.unbuilt[0]
    if region := coverage.region:
        around = coverage.random_positions(AROUND)
        members = np.concatenate(
            [coverage.failures[region.members], coverage.at(around[region.holds(around)])]
        )
        where = " and ".join(_range(coverage, axis, members[:, axis]) for axis in region.axes)
        message = (
            f"The solver fails {where}, or a little beyond. The model does not hold there; mend the solver, "
            "or leave that part out of the ranges."
        )
        found.append(Finding(kind="failing_stretch", message=message))
        designs = designs[~region.holds(coverage.box.position(coverage.points_of(designs)))]
    for row in designs:
        design = named_design(coverage.situation.settings.variables, row) or {}
        message = f"No solve succeeded with {design_words(design)}, so that design is set aside."
        found.append(Finding(kind="set_aside", message=message, design=design))
    return found


def disagreement(coverage: DesignCoverage) -> list[Finding]:
    """The two samples at one point that differ most, if by more than tol."""
    situation, values = coverage.situation, coverage.situation.samples.values
    order = situation.inside[np.lexsort(coverage.solved[situation.inside].T)]
    pairs = np.flatnonzero(~np.diff(coverage.solved[order], axis=0).any(axis=1))
    errors = situation.error(values[order[pairs + 1]], values[order[pairs]])
    if errors.max(initial=0) <= situation.settings.tol:
        return []
    sample = int(order[pairs[errors.argmax()]])
    message = (
        f"Two samples at {situation.name_of_sample(sample)} differ by {errors.max():.2g}; retract the wrong "
        "one, unless this is noise."
    )
    return [situation.finding_at(sample, "disagreement", message)]


def idle_variables(coverage: DesignCoverage, model: Quotient) -> list[Finding]:
    situation, found = coverage.situation, []
    points = coverage.solved[situation.inside[:: len(situation.inside) // 30 + 1]]
    values = model(points[:, 0], points[:, 1:])
    for axis, variable in enumerate(situation.settings.variables, 1):
        moved = points.copy()
        moved[:, axis] = points[::-1, axis]
        change = situation.error(model(moved[:, 0], moved[:, 1:]), values).max()
        if change < NO_EFFECT * min(situation.aim, 1e-3) and (moved != points).any():
            message = f"H does not depend on {variable.name}; check that the solver uses it."
            found.append(Finding(kind="no_effect", message=message))
    return found


def noise(coverage: DesignCoverage, prior: Prior, residuals: Reals) -> Finding:
    """`residuals` are the model's errors at the samples inside the box."""
    situation, worst = coverage.situation, int(coverage.situation.inside[residuals.argmax()])
    cause = (
        "from one design to the next, as it does when each design gets a new mesh; refine the mesh or keep it"
        if prior.is_rough
        else "about a smooth model, from noise, too few digits, remeshing or detail too fine to follow"
    )
    message = (
        f"H scatters by about {np.sqrt(np.mean(residuals**2)):.2g} {cause}. The model misses the sample at "
        f"{situation.name_of_sample(worst)} most, by {residuals.max():.2g}."
    )
    return situation.finding_at(worst, "roughness" if prior.is_rough else "noise", message)


def too_complex(coverage: DesignCoverage, prior: Prior, ranked: Reals) -> Finding:
    """`ranked` are points, the least sure first."""
    axis = 1 + int(prior.lengths[1:].argmin())
    name = coverage.situation.settings.variables[axis - 1].name
    first, second = ("the band", f"the range of {name}")[
        :: 1 if prior.lengths[0] < prior.lengths[axis] else -1
    ]
    worst = np.quantile(ranked[:WORST_POINTS], [0.1, 0.9], axis=0)
    message = (
        f"H has more detail than these solves resolve. Narrow {first}, or else {second}; the model is least "
        f"sure {_range(coverage, 0, worst[:, 0])}, {_range(coverage, axis, worst[:, axis])}."
    )
    return Finding(kind="too_complex", message=message)


def null(coverage: DesignCoverage, model: Quotient, worst: Reals) -> list[Finding]:
    """Across designs a scalar H, or an entry, often passes through 0, where no relative error is small.

    `worst` holds the points at which the error is largest.
    """
    # Not at the samples, which gather at a null.
    situation, anywhere = coverage.situation, coverage.at(coverage.random_positions(WORST_POINTS))
    scales, typical = (situation.error.scale(model(x[:, 0], x[:, 1:])) for x in (worst, anywhere))
    if scales.min() > NULL * np.median(typical):
        return []
    worst = worst[[scales.min(axis=(1, 2)).argmin()]]
    design = named_design(situation.settings.variables, worst[0, 1:].tolist()) or {}
    message = (
        f"The error is largest where H nearly vanishes, at {situation.name_of(worst[0, 0])} with "
        f"{design_words(design)}. Use the absolute error, or a larger delta or floor."
    )
    return [Finding(kind="null", message=message, frequency=float(worst[0, 0]), design=design)]


def _range(coverage: DesignCoverage, axis: int, values: Reals) -> str:
    if not axis:
        return coverage.situation.name_of_range(values.min(), values.max())
    name, low, high = coverage.situation.settings.variables[axis - 1].name, values.min(), values.max()
    return f"with {name} from {low:.4g} to {high:.4g}" if low < high else f"with {name} = {low:.4g}"
