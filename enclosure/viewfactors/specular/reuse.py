"""Specular view factors for the solvers: traced once for each geometry and set of mirrors."""

import hashlib
import logging

import numpy as np

from enclosure.errors import ModelError, listing, warn
from enclosure.model.mirrors import Mirrors
from enclosure.model.model import Model
from enclosure.viewfactors.factors import ViewFactors
from enclosure.viewfactors.options import RunOptions
from enclosure.viewfactors.reuse import distinct_mirrors, from_caches, key_of
from enclosure.viewfactors.specular.common_rays import rays_are_common

logger = logging.getLogger(__name__)


def specular_factors(model: Model, factors: ViewFactors, mirrors: Mirrors, options: RunOptions) -> ViewFactors:
    """Return the equivalent factors of the exposed area, in the rows of the geometric ``factors``.

    They come from those that ``factors`` carries or from a cache, or else are traced. ``factors`` then carries them.
    """
    refuse_method(model, mirrors, options)
    carried = _carried(model, factors, mirrors, options)
    if carried is not None:
        logger.info("The specular view factors came with the geometric ones.")
        for note in carried._warnings:
            warn(note)
        return carried

    _check_shapes(model, factors, mirrors)
    exposed = factors._exposed or factors

    def trace() -> ViewFactors:
        from enclosure.viewfactors.specular.compute import trace_factors  # slow to load

        return trace_factors(model, exposed, mirrors, options)

    key = _key(model, exposed, mirrors, options)
    traced = from_caches(key, trace, model, "specular view factors", lasting=not rays_are_common())
    # Factors without a fingerprint pass for any shapes of the same areas, which a traced set must not.
    if factors._fingerprint is not None and options.seed == factors._specular.seed and not rays_are_common():
        factors._specular.add(mirrors, traced, distinct_mirrors(model))
    return traced


def trace_ahead(model: Model, factors: ViewFactors, options: RunOptions) -> list[ViewFactors]:
    """Return all the specular view factors that a solve of this model will need. ``factors`` then carries them."""
    return [specular_factors(model, factors, mirrors, options) for mirrors in distinct_mirrors(model)]


def refuse_method(model: Model, mirrors: Mirrors, options: RunOptions) -> None:
    """Refuse a kernel that cannot follow radiation through these mirrors and windows."""
    if mirrors and options.method not in ("auto", "montecarlo"):
        raise ModelError(
            f"method is {options.method!r}, but only rays can follow radiation through mirrors and windows: "
            f"{_named(model, mirrors)}. Use 'auto' or 'montecarlo'."
        )


def _named(model: Model, mirrors: Mirrors) -> str:
    return listing(repr(side.name) for side, share in zip(model._sides, mirrors.stopped, strict=True) if share < 1)


def _key(model: Model, exposed: ViewFactors, mirrors: Mirrors, options: RunOptions) -> str:
    """Return a key that changes with all that the tracing reads. The exposed areas vary a little with the kernel."""
    geometry = key_of(model, options.tol, "common rays" if rays_are_common() else "specular", options.seed)
    numbers = np.concatenate([mirrors.reflected, mirrors.transmitted, exposed.area, exposed.buried]) + 0.0
    return hashlib.sha256(geometry.encode() + numbers.tobytes()).hexdigest()


def _has_shapes(model: Model) -> bool:
    return all(side.shape is not None for side in model._sides)


def _carried(model: Model, factors: ViewFactors, mirrors: Mirrors, options: RunOptions) -> ViewFactors | None:
    """Return the set that the factors carry for these very optics, unless the options call for tracing it again."""
    place = {side.name: index for index, side in enumerate(model._sides)}
    order = [place[name] for name in factors._directory.names]
    in_rows = Mirrors(*(tuple(shares[index] for index in order) for shares in (mirrors.reflected, mirrors.transmitted)))
    found = factors._specular.sets.get(in_rows)
    if found is None:
        return None
    # The default tol asks for nothing finer than the given factors, as it does of the geometric ones.
    wanted = options.tol if options.tol < RunOptions.tol else max(options.tol, factors.tol)
    if _has_shapes(model):
        serves = found.tol <= wanted and options.seed in (0, factors._specular.seed)
        return found if serves and not rays_are_common() else None
    options.refuse_seed()
    if found.tol > wanted:
        warn(f"The given specular view factors have tol = {found.tol:g}, so that holds for them, and not {wanted:g}.")
    return found


def _check_shapes(model: Model, factors: ViewFactors, mirrors: Mirrors) -> None:
    """Refuse a model whose rays cannot be traced into the rows of these factors."""
    start = f"Mirrors and windows ({_named(model, mirrors)}) need rays that are traced on the shapes"
    if not _has_shapes(model):
        shapeless = listing(dict.fromkeys(repr(side.owner) for side in model._sides if side.shape is None))
        other_optics = " The view factors carry traced ones only for other optics." * bool(factors._specular.sets)
        raise ModelError(
            f"{start}, but there is no shape for {shapeless}.{other_optics} Give every surface a shape, or use a "
            ".factors file that was written for a model with the same mirrors and windows."
        )
    if factors.names != [side.name for side in model._sides for _ in side.patch.areas]:
        raise ModelError(
            f"{start}, but the rows of the given view factors are not the zones of those shapes, in their order. "
            "Leave the factors out, or compute them with view_factors(model)."
        )
    if factors.method == "supplied":
        warn(f"{start}. The given view factors are not used in a band that has any.")
