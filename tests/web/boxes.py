from tests.system.rig import wait_for


def box_of(locator):
    """A chart may be drawn again at any moment, and the part that it replaces has no box."""
    return wait_for(locator.bounding_box, f"a box for {locator}")
