"""Small Marxan projects on disk, and what a problem means apart from how it is stored."""

import zipfile

PLAIN = {
    "input.dat": "A note.\nBLM 9\nBLM 5.0E-0001\nPROP 0.5\nINPUTDIR input\nPUNAME pu.dat\nSPECNAME spec.dat\n"
    "PUVSPRNAME puvspr.dat\nBOUNDNAME bound.dat\nMATRIXSPORDERNAME absent.dat\n",
    "input/pu.dat": "id,cost,status\n7,1.5,0\n0,2,1\n3,4,0\n12,1,3\n5,3,2\n9,2.5,0\n",
    "input/spec.dat": "id,prop,target,name\n2,0.5,99,reef\n1,0,3,kelp\n",
    "input/puvspr.dat": "species,pu,amount\n2,7,2\n2,3,3.5\n2,12,4\n2,9,1.5\n1,0,3\n1,9,2\n1,5,1\n",
    "input/bound.dat": "id1,id2,boundary\n7,0,1\n0,3,1\n12,5,1\n5,9,1\n7,12,1\n0,5,1\n3,9,1\n"
    "7,7,1\n7,7,1\n3,3,2\n12,12,2\n9,9,2\n0,0,1\n5,5,1\n",
}


def project(folder, **changes):
    """Each change is a file's new text, a pair to replace in it, or None to leave it out."""
    for name, text in (
        PLAIN | {f"input/{key}.dat": "" for key in changes.keys() - {"input"} if f"input/{key}.dat" not in PLAIN}
    ).items():
        change = changes.get(name.split("/")[-1].removesuffix(".dat"), text)
        if change is not None:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_text(text.replace(*change) if isinstance(change, tuple) else change)
    return folder


def meaning(problem):
    area = problem.area
    edges = {(*sorted(row[:2]), row[2]) for row in area.adjacency.itertuples(index=False)}
    per_unit = area.data[["cost", "locked_in", "locked_out"]].to_pandas()[["cost", "locked_in", "locked_out"]]
    per_unit = per_unit.assign(
        outer=area.internal.adjacency.outer, **{name: area.internal.values(name) for name in area.features}
    )
    return per_unit.to_dict(), edges, dict(problem.targets), problem.boundary_penalty


def zipped(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in members.items():
            archive.writestr(name, text)
    return path
