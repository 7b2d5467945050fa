"""The sampling design: genets, sites, strata and relatives, decided once for every analysis."""
