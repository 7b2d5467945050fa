"""How to read each figure, by the name of its file."""

from geogenvar.analysis.results import RasterResult, Result, result_title

_BAND = "The shaded band is what chance alone gives."
_NO_PROOF = "Every such map has highs and lows, which alone are no proof of a barrier."
_CAPTIONS = {
    "samples": "Each dot is an individual. Check that they lie where you sampled.",
    "ancestry": "A bar for each individual, cut into its shares of ancestry from each source.",
    "ancestry_map": "The source with the largest share at each place. Pale places are mixed.",
    "ancestry_pies": "The mean shares of ancestry at each site or individual.",
    "barriers": "Your lines among the sites, each with its strength. 1 is no barrier.",
    "fst": "F_ST between each two sites, with similar sites side by side. Yellow is high.",
    "populations": "The samples by population, over the area that is nearest to each. Hollow ones "
    "are uncertain.",
    "anisotropy": "Each direction's classes and model. Structure reaches farthest along the "
    "direction whose curve rises most slowly.",
    "anisotropy_beside_barrier": "The same curves, on one side of the lowest gene flow. A barrier "
    "cannot make these differ.",
    "clones": "The samples, with those of each of the largest clones in one colour.",
    "correlogram": f"Above zero, pairs at that distance are more alike than average. {_BAND}",
    "directional_variograms": "One curve for each direction, clockwise from grid north. The lowest "
    "is the direction in which individuals stay most alike.",
    "diversity": "Gene diversity among the individuals near each place. Yellow is high. Places "
    "with too few individuals are blank.",
    "diversity_richness": "The number of alleles near each place, at equal sample size. Yellow is "
    "high.",
    "diversity_table": "Gene diversity and observed heterozygosity, by site or by locus. Much less "
    "heterozygosity than diversity points to inbreeding, structure or null alleles.",
    "environment_correlation": "Each dot is a site. A slope means that local differentiation "
    "changes with the variable.",
    "environment_scan": "Each dot is a locus. Coloured ones follow a variable more closely than "
    "distance and populations explain.",
    "environment_scan_allele": "The allele's frequency at each site, over the variable in grey. It "
    "was chosen as the best of many, so it looks better than it would in new samples.",
    "environment_scan_variables": "The loci's p-values against those of chance. Most should lie on "
    "or under the line, and only the last few above it.",
    "environment_variogram": "Gene diversity by difference in environment. Only a rise beyond the "
    "curve that distance alone would give points to the environment.",
    "gene_flow": "Red is less gene flow than is typical, and blue more: −1 is half, and 1 is "
    "twice. Dashed lines ring the areas whose 95% interval excludes the typical value. A flat map "
    "means that no pattern predicted better than a uniform landscape.",
    "gene_flow_se": "The standard error of the map. Twice this, either way, is its 95% interval.",
    "gene_flow_ranking": "How much better than a uniform landscape each raster alone predicts "
    "held-out samples. Any raster that happens to follow a barrier gains, so this is no test.",
    "gene_flow_ranking_response": "The fitted effect of one raster, given the others, with its 95% "
    "interval. Dots that bend away from the line mean that the effect is not linear.",
    "gene_flow_effects": "Left of zero, gene flow is lower where the raster is high. Lines are 95% "
    "intervals.",
    "gene_flow_fit": "Observed against fitted differences between pairs. The nearer they lie to "
    "the line, the better the model fits.",
    "isolation_by_distance": "Pairs of sites, with a fitted line. A rise means that distant sites "
    "differ more.",
    "kinship": f"Above zero, pairs at that distance are more related than average. {_BAND}",
    "kinship_slope": "Kinship by distance, on a logarithmic axis. The more steeply the line falls, "
    "the stronger the isolation by distance.",
    "local_diff": f"Red is where neighbours differ more than on a uniform landscape. {_NO_PROOF}",
    "local_diff_semivariance": f"The same differences, before scaling. {_NO_PROOF}",
    "local_diff_sites": f"How much each site differs from its neighbours. {_NO_PROOF}",
    "local_diff_sites_correlogram": "The map's model should run through the pairs of sites.",
    "local_diff_sites_posterior": "The plausible values of the model's parameters. A peak against "
    "a dashed line means that the prior limits it.",
    "matrix_regression": "The longer a bar, the more genetic difference goes with that predictor, "
    "when the others are allowed for.",
    "measure_comparison": "Gene diversity with and without weights for clones. A rise that only "
    "the unweighted curve has comes from clonal patches.",
    "missing_calls": "Each individual's share of missing calls. A patch of high values can look "
    "like genetic structure.",
    "origins": "A line from each sample to where the other samples place its genotype. Short lines "
    "mean that origins can be told. Arrows mark clear misfits.",
    "pca": "Scores on the first principal component. Individuals of like colour are genetically "
    "alike. Isolation by distance alone gives a smooth gradient.",
    "pca_pc": "Scores on the next principal component. Isolation by distance alone can give waves.",
    "pca_scores": "The first two components. Dots that lie close are genetically alike. They are "
    "coloured by population or site, if there are any.",
    "pca_scree": "The variation on each component. Those far above the rest carry structure.",
    "raster_values": "The raster's value at each individual. Check that these are plausible.",
    "relatives": "The samples, with a line between any two that are repeats or close relatives.",
    "residual_variogram": "The variogram before and after the environment is taken out. If the two "
    "rise alike, the environment explains little of the structure.",
    "stationarity": "Departure from simulated uniform landscapes, in standard deviations. Solid "
    "outlines mark significantly high differentiation, and dashed ones low.",
    "stationarity_null": "The statistic on simulated uniform landscapes. An observed value far to "
    "their right rejects stationarity.",
    "variogram": f"A curve that starts low and rises means that neighbours are alike. {_BAND}",
    "variogram_fit": "The classes and any model fitted to them. Structure ends where the curve "
    "levels off.",
    "variogram_map": "A cell is a separation between two individuals, not a place. A dark ridge "
    "through the centre is a direction in which they stay alike.",
}


def caption(stem: str, result: Result | None = None) -> str:
    """The caption of a figure. Numbered figures of one kind share theirs."""
    known = _CAPTIONS.get(stem.rstrip("0123456789").rstrip("_"))
    if known or result is None:
        return known or ""
    if isinstance(result, RasterResult):
        return f"{result_title(result)}. The scale beside the map gives the value of each colour."
    return f"{result_title(result)}. The axes name what is drawn, and the table has the numbers."
