"""The command that cuts samples by polygons."""

from pathlib import Path
from typing import Annotated

import geogenvar as ggv
from geogenvar.base.errors import InputError
from geogenvar.cli.app import command
from geogenvar.cli.options import Overwrite, option
from geogenvar.cli.source import Source
from geogenvar.cli.terminal import say
from geogenvar.writers.atomic import all_or_nothing


@command("subset", "Data")
def subset(
    source: Source,
    output: Annotated[Path, option("The GeoPackage to write.", "--output", "-o", panel="Output")],
    by: Annotated[
        str | None,
        option("Write a layer for each value of this attribute: the polygons', if there are any."),
    ] = None,
    draw: Annotated[bool, option("Click a polygon on a map of the samples.", "--draw")] = False,
    earlier: Annotated[list[str] | None, option("Polygons to show while drawing. ")] = None,
    overwrite: Overwrite = False,
    output_layer: Annotated[
        str | None, option("The name of the layer to write. By default, samples.")
    ] = None,
) -> None:
    """Write the individuals within polygons to a GeoPackage, with their genotypes."""
    from geogenvar.samples.individuals import sources_of
    from geogenvar.writers.geopackage import write_layer

    if source.within is None and by is None and not draw:
        raise InputError("Say which individuals to keep, with `within=`, `by=` or `draw=True`.")
    if by is not None and output_layer is not None:
        raise InputError("`by=` names the layers itself. Leave out `output_layer=`.")
    samples, whole = source.read(), output_layer or "samples"
    with all_or_nothing():
        if draw:
            outline = ggv.draw_polygon(samples, earlier=earlier)
            samples = samples.subset(outline)
            inputs = sources_of(samples)
            write_layer(output, "outline", outline, metadata={}, overwrite=overwrite, inputs=inputs)
        parts = {whole: samples} if by is None else samples.split(source.within, by=by)
        layers = [str(name).lower() for name in parts]
        if len(set(layers)) < len(layers):
            raise InputError(f"Values of {by!r} differ only in case, which layer names cannot.")
        for name, part in parts.items():
            part.to_file(output, layer=str(name), overwrite=overwrite)
    for name, part in parts.items():
        say(f"Wrote {len(part):,} individuals to the layer {str(name)!r} of {output}")
