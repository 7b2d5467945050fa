"""Files that are known but not read, each refused by name with a way to convert it."""

import re
from pathlib import Path

from geogenvar.base.errors import InputError
from geogenvar.readers.text import extension

_PLINK2 = (
    "a file of PLINK 2. Convert the set with plink2 --pfile NAME --make-bed, and give the .bed"
)
_TPED = (
    "PLINK's transposed text. Convert the set with plink --tfile NAME --make-bed, and give the .bed"
)
_ALIGNMENT = "Give the VCF that the same pipeline wrote, or convert it to VCF with PGDSpider"
_PHYLIP = f"a PHYLIP alignment. {_ALIGNMENT}"
_ARLEQUIN = "an Arlequin project. Convert it to Genepop with PGDSpider"
_BY_MAGIC = {
    b"BCF": "BCF. Convert it with bcftools view -Oz",
    b"BZh": "compressed with bzip2. Unpack it, or use gzip",
    b"\xfd7zXZ": "compressed with xz. Unpack it, or use gzip",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard. Unpack it, or use gzip",
    b"\x6c\x1b\x10": _PLINK2,
    b"7z\xbc\xaf": "a 7-Zip archive. Unpack it, or use zip",
    b"Rar!\x1a": "a RAR archive. Unpack it, or use zip",
    b"II*\0": "a raster. Give the file of genotypes",
    b"RDX": "an R workspace. Write the genotypes from R as a table",
    b"X\n\0\0\0": "an R object. Write the genotypes from R as a table",
}
_BY_SUFFIX = {
    **dict.fromkeys((".pgen", ".pvar", ".psam"), _PLINK2),
    **dict.fromkeys((".tped", ".tfam"), _TPED),
    **dict.fromkeys((".phy", ".phylip"), _PHYLIP),
    ".arp": _ARLEQUIN,
}
_BY_START = {
    r"(#[^\r\n]*[\r\n]\s*)*\[profile\]": _ARLEQUIN,
    r"#nexus": f"a NEXUS alignment. {_ALIGNMENT}",
    r">\S.*\s+[ACGTRYSWKMN?-]{8}": f"a FASTA alignment. {_ALIGNMENT}",
    r"\d+[ \t]+\d+[ \ti]*[\r\n]\s*\S+[ \t]*[ACGTRYSWKMN?-]{4}": _PHYLIP,
    r"t?geno +\d+ +\d+ ": "EIGENSOFT's packed format. Convert it to EIGENSTRAT with convertf",
    r"marker\s+allele1\s+allele2\s+(\S+)\s+\1\s+\1\s": (
        "a Beagle file of genotype likelihoods. Call the genotypes, and give their VCF"
    ),
}


def refuse_foreign(path: Path, head: bytes, start: str) -> None:
    """Raise an error if the name, the first bytes or the first text show such a file."""
    binary = not head[:16].decode("latin-1").isprintable()
    found = [what for magic, what in _BY_MAGIC.items() if binary and head.startswith(magic)]
    start = start.lstrip("\ufeff \t\r\n")
    found += [what for form, what in _BY_START.items() if re.match(form, start, re.IGNORECASE)]
    found += ["a tar archive. Unpack it, or use zip"] * (head[257:263] in (b"ustar\0", b"ustar "))
    found += filter(None, [_BY_SUFFIX.get(extension(path))])
    if found:
        raise InputError(f"It is {found[0]}.")
