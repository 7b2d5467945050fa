"""The command that installs the QGIS plugin."""

from pathlib import Path
from typing import Annotated

from geogenvar.base.errors import InputError
from geogenvar.cli.app import command
from geogenvar.cli.options import Overwrite, option
from geogenvar.cli.terminal import say


@command("qgis-plugin", "QGIS")
def qgis_plugin(
    profile: Annotated[
        str | None,
        option("A QGIS profile, by its name or its folder. By default, the one QGIS starts in."),
    ] = None,
    zip: Annotated[
        Path | None, option("Write this file for QGIS's “Install from ZIP”, and install nothing.")
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Install or update the QGIS plugin, set to run this geogenvar."""
    from geogenvar.cli import installer

    if zip is not None:
        if profile is not None:
            raise InputError(
                "`zip=` installs nothing, so it takes no `profile=`. Give one of them."
            )
        installer.write_zip(zip, overwrite)
        say(f"Wrote {zip}. In QGIS, use Plugins > Manage and Install Plugins > Install from ZIP.")
        return
    for folder in installer.find_profiles(profile):
        say(f"Installed the plugin in {installer.install(folder)}.")
    say("Restart QGIS, and press geogenvar's button in the toolbar.")
