"""The site files that `init` starts from."""

from importlib import resources

from flaremeter.errors import InputError

SKIDS = {
    "one-flare": "template.toml",
    "two-flares": "skids/two-flares.toml",
    "thermal-mass-us": "skids/thermal-mass-us.toml",
    "engine-and-flare": "skids/engine-and-flare.toml",
}


def starter_text(skid: str) -> str:
    if skid not in SKIDS:
        raise InputError(f"there is no skid {skid!r}; choose from {', '.join(SKIDS)}")
    return resources.files("flaremeter.site").joinpath(SKIDS[skid]).read_text("utf-8")
