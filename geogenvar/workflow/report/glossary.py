"""What a report calls each column, and what it says each term means."""

# A heading and its meaning, by COLUMN or RESULT.COLUMN. {unit} is that of distances.
_COLUMNS = {
    "ambiguous": ("Ambiguous", "The sample fits several genets equally well."),
    "axis": ("Axis (°)", "The direction of the longest range, clockwise from grid north."),
    "b_F": ("Slope of kinship", "The fall in kinship with distance that the model implies."),
    "coefficient": ("Coefficient", "The change for one unit of the variable."),
    "conventional": (
        "Overall diversity",
        "Gene diversity over all pairs, whatever their distance.",
    ),
    "correlation": ("Correlation", "From −1 to 1; 0 is no relation."),
    "detectable": ("Would usually show", "The least effect that these data would usually show."),
    "direction": ("Direction (°)", "Clockwise from grid north."),
    "distance": ("Distance ({unit})", "Between the two of a pair; for a class, the mean."),
    "effective_pairs": ("Effective pairs", "Pairs, after weighting for clones."),
    "expected": ("Expected", "The value that geographic distance alone would give."),
    "F_IS": ("Inbreeding coefficient", "Above 0, there are fewer heterozygotes than expected."),
    "F_IS_high": ("Inbreeding, 95% interval: to", ""),
    "F_IS_low": ("Inbreeding, 95% interval: from", ""),
    "F_N": ("Share due to distance", "The part of the sill that is above the nugget."),
    "first": ("First sample", ""),
    "first_kinship": ("Kinship of neighbours", "Mean kinship in the first distance class (F₁)."),
    "gain": ("Gain", "The share by which the squared error of held-out samples falls."),
    "genet": ("Genet", "The samples of one clone have the same number."),
    "high": ("95% interval: to", ""),
    "id": ("ID", ""),
    "local_diff": ("Local differentiation", "How much a place differs from its neighbours."),
    "loss": ("Misfit", "The weighted sum of squares that the fit made least."),
    "low": ("95% interval: from", ""),
    "lower": ("From ({unit})", "The lower edge of the distances."),
    "major_range": ("Longest range ({unit})", ""),
    "minor_range": ("Shortest range ({unit})", ""),
    "mismatch": ("Mismatch", "The share of loci at which the two differ."),
    "missing": ("Share missing", ""),
    "n": ("Individuals", ""),
    "n_samples": ("Samples in the genet", ""),
    "neighbourhood_size": ("Neighbourhood size", "1/Sp, if drift and dispersal are in balance."),
    "nugget": ("Nugget", "The model's value at zero distance."),
    "null_high": ("Chance: upper", "The upper limit of what the null model gives."),
    "null_low": ("Chance: lower", "The lower limit of what the null model gives."),
    "null_median": ("Chance: median", ""),
    "p_adjusted": ("Adjusted p", "The p-value, allowing for the number of rows tested."),
    "p_negative": ("p, less alike", "The p-value for pairs being less alike than by chance."),
    "p_two_tailed": ("p, either way", ""),
    "p_value": ("p", "How often chance alone gives a result this extreme."),
    "partial_correlation": ("Partial correlation", "With the other rows allowed for."),
    "partial_sill": ("Partial sill", "The sill less the nugget."),
    "practical_range": ("Range ({unit})", "Where the model has made 95% of its rise."),
    "private_alleles": ("Private alleles", "Those found in no other group, per locus."),
    "ratio": ("Ratio of ranges", "1 is the same in all directions."),
    "relative": ("Relative", "Local differentiation as a multiple of a uniform landscape's."),
    "residual": ("Residual", "The value after the environment is taken out."),
    "second": ("Second sample", ""),
    "semivariance": ("Semivariance", "Half the mean squared difference from the neighbours."),
    "sigma": ("Dispersal σ ({unit})", "Estimated only when a density is given."),
    "sill": ("Sill", "The value at which the model levels off."),
    "smoothed": ("Smoothed", "One minus the kriged correlation with the neighbours."),
    "sp": ("Sp", "The strength of isolation by distance; 0 is none."),
    "sp_se": ("Standard error of Sp", ""),
    "standardised": ("Standardised", "The coefficient for one standard deviation."),
    "upper": ("To ({unit})", "The upper edge of the distances."),
    "variogram_Sp": ("Sp of the model", "It is not comparable with the Sp of the kinship slope."),
    "x": ("x ({unit})", ""),
    "y": ("y ({unit})", ""),
    "correlogram.value": ("Autocorrelation r", "Above 0, pairs are more alike than average."),
    "directional_variograms.value": ("Gene diversity", ""),
    "environment_scan.slope": ("Slope", "The change in frequency for one unit of the variable."),
    "environment_scan_variables.inflation": ("Inflation", "The median locus over the model's."),
    "environment_scan_variables.n_loci": ("Loci shown", ""),
    "environment_scan_variables.n_tested": ("Loci tested", ""),
    "environment_scan_variables.strength": ("Strength", "Over all loci; distance alone gives 1."),
    "environment_scan_variables.trend": ("Trend", "The share in one slope or between populations."),
    "environment_variogram.distance": ("Mean difference", "In the units of the figure."),
    "environment_variogram.lower": ("From", ""),
    "environment_variogram.upper": ("To", ""),
    "environment_variogram.value": ("Gene diversity", ""),
    "kinship.value": ("Kinship", ""),
    "residual_variogram.value": ("Gene diversity", ""),
    "variogram.value": ("Gene diversity", ""),
}
# Their cells are our own codes, such as no_sill, and never a user's text.
CODED = ("kind", "model", "statistic", "status")

TERMS = {
    "Allelic richness": "The number of alleles expected in a sample of a fixed size.",
    "Anisotropy": "Structure that differs between directions. Isotropy is its absence.",
    "Distance class": "All pairs whose distance lies between two limits.",
    "Gene diversity": "The chance that two gene copies differ, from 0 to 1.",
    "Gene flow": "Here, how alike places are for their distance, relative to the typical place.",
    "Genet": "All samples of one clone.",
    "Held-out samples": "Samples that were left out of a fit, to check what it predicts.",
    "Isolation by distance": "Relatedness that falls with distance, because dispersal is limited.",
    "Kinship": "How much more alike two individuals' genes are than those of a random pair.",
    "p": "How often chance alone gives a result this extreme. Up to 0.01 is called evidence here, "
    "and up to 0.05 weak evidence. A large p does not show that there is no effect.",
    "Permutation": "A shuffle of genotypes among places, which shows what chance alone gives.",
    "Sp": "The rate at which kinship falls with the logarithm of distance. 0 is no structure.",
    "Stationarity": "Differences grow with distance in the same way everywhere.",
    "Variogram": "Genetic difference between pairs, plotted against their distance. Its range is "
    "the distance at which it levels off.",
}


def column(result: str, name: str, unit: str) -> tuple[str, str]:
    """The heading of a result's column, and its meaning if that needs saying."""
    known = _COLUMNS.get(f"{result}.{name}") or _COLUMNS.get(name)
    if known:
        return known[0].format(unit=unit), known[1]
    if name.endswith("_se"):
        return f"Standard error of {name.removesuffix('_se').replace('_', ' ')}", ""
    words = name.removeprefix("n_").replace("_", " ")
    return words[:1].upper() + words[1:], ""
