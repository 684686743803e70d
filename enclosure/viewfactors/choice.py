from enclosure.viewfactors.skin import Skin


def rays_are_cheaper(skin: Skin, tol: float) -> bool:
    return len(skin.overlaps.lines) > 500
