"""The works that a methods paragraph may cite."""

REFERENCES = {
    "Benjamini and Hochberg 1995": (
        "Benjamini Y, Hochberg Y (1995). Controlling the false discovery rate: a practical and "
        "powerful approach to multiple testing. Journal of the Royal Statistical Society B 57, "
        "289–300."
    ),
    "Cressie 1993": "Cressie NAC (1993). Statistics for Spatial Data. Wiley, New York.",
    "Duforet-Frebourg and Blum 2014": (
        "Duforet-Frebourg N, Blum MGB (2014). Nonstationary patterns of isolation-by-distance: "
        "inferring measures of local genetic differentiation with Bayesian kriging. Evolution, "
        "doi:10.1111/evo.12342."
    ),
    "El Mousadik and Petit 1996": (
        "El Mousadik A, Petit RJ (1996). High level of genetic differentiation for allelic "
        "richness among populations of the argan tree [Argania spinosa (L.) Skeels] endemic to "
        "Morocco. Theoretical and Applied Genetics 92: 832–839."
    ),
    "Hewitt et al. 1997": (
        "Hewitt JE, Legendre P, McArdle BH, Thrush SF, Bellehumeur C, et al. (1997). Identifying "
        "relationships between adult and juvenile bivalves at different spatial scales. Journal "
        "of Experimental Marine Biology and Ecology 216: 77–98."
    ),
    "Holm 1979": (
        "Holm S (1979). A simple sequentially rejective multiple test procedure. Scandinavian "
        "Journal of Statistics 6: 65–70."
    ),
    "Hudson et al. 1992": (
        "Hudson RR, Slatkin M, Maddison WP (1992). Estimation of levels of gene flow from DNA "
        "sequence data. Genetics 132: 583–589."
    ),
    "Alexander et al. 2009": (
        "Alexander DH, Novembre J, Lange K (2009). Fast model-based estimation of ancestry in "
        "unrelated individuals. Genome Research 19: 1655–1664."
    ),
    "Hudson 2002": (
        "Hudson RR (2002). Generating samples under a Wright–Fisher neutral model of genetic "
        "variation. Bioinformatics 18: 337–338."
    ),
    "Kimura and Weiss 1964": (
        "Kimura M, Weiss GH (1964). The stepping stone model of population structure and the "
        "decrease of genetic correlation with distance. Genetics 49: 561–576."
    ),
    "Nei 1978": (
        "Nei M (1978). Estimation of average heterozygosity and genetic distance from a small "
        "number of individuals. Genetics 89: 583–590."
    ),
    "Patterson et al. 2006": (
        "Patterson N, Price AL, Reich D (2006). Population structure and eigenanalysis. PLoS "
        "Genetics 2: e190."
    ),
    "Wagner and Dray 2015": (
        "Wagner HH, Dray S (2015). Generating spatially constrained null models for irregularly "
        "spaced data using Moran spectral randomization methods. Methods in Ecology and Evolution "
        "6: 1169–1178."
    ),
    "Loiselle et al. 1995": (
        "Loiselle BA, Sork VL, Nason J, Graham C (1995). Spatial genetic structure of a tropical "
        "understory shrub, Psychotria officinalis (Rubiaceae). American Journal of Botany 82: "
        "1420–1425."
    ),
    "Manichaikul et al. 2010": (
        "Manichaikul A, Mychaleckyj JC, Rich SS, Daly K, Sale M, Chen WM (2010). Robust "
        "relationship inference in genome-wide association studies. Bioinformatics 26: 2867–2873."
    ),
    "Myllymäki et al. 2017": (
        "Myllymäki M, Mrkvička T, Grabarnik P, Seijo H, Hahn U (2017). Global envelope tests for "
        "spatial processes. Journal of the Royal Statistical Society B 79: 381–404."
    ),
    "Mantel 1967": (
        "Mantel N (1967). The detection of disease clustering and a generalized regression "
        "approach. Cancer Research 27: 209–220."
    ),
    "Marcus et al. 2021": (
        "Marcus J, Ha W, Barber RF, Novembre J (2021). Fast and flexible estimation of effective "
        "migration surfaces. eLife 10: e61927."
    ),
    "Shimatani and Takahashi 2003": (
        "Shimatani K, Takahashi M (2003). On methods of spatial analysis for genotyped "
        "individuals. Heredity 91: 173–180."
    ),
    "Smouse and Peakall 1999": (
        "Smouse PE, Peakall R (1999). Spatial autocorrelation analysis of individual multiallele "
        "and multilocus genetic structure. Heredity 82: 561–573."
    ),
    "Székely et al. 2007": (
        "Székely GJ, Rizzo ML, Bakirov NK (2007). Measuring and testing dependence by correlation "
        "of distances. Annals of Statistics 35: 2769–2794."
    ),
    "Vekemans and Hardy 2004": (
        "Vekemans X, Hardy OJ (2004). New insights from fine-scale spatial genetic structure "
        "analyses in plant populations. Molecular Ecology 13: 921–935."
    ),
    "Wagner et al. 2005": (
        "Wagner HH, Holderegger R, Werth S, Gugerli F, Hoebee SE, Scheidegger C (2005). Variogram "
        "analysis of the spatial genetic structure of continuous populations using multilocus "
        "microsatellite data. Genetics 169: 1739–1752."
    ),
}
