# Set ROOT to a folder that holds this workflow and its library, and import that library.

import runpy
import tarfile
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory


def folder_of_sources(here):
    """Snakemake reads a module in git file by file, but the jobs need all of it. So unpack it."""
    if not hasattr(here, "ref"):
        return Path(here.get_path_or_uri(secret_free=True)).parents[1]
    from git import Repo

    repository = Repo(here.repo_path) if here.is_local else here.hosted_repo.repo
    commit = repository.commit(here.ref).hexsha
    if not (folder := Path(".snakemake", "npcfcov", commit).absolute()).is_dir():
        folder.parent.mkdir(parents=True, exist_ok=True)
        repository.archive(packed := BytesIO(), commit, path=["config", "envs", "src", "workflow"])
        with TemporaryDirectory(dir=folder.parent) as partial:
            tarfile.open(fileobj=BytesIO(packed.getvalue())).extractall(Path(partial, commit))
            Path(partial, commit).rename(folder)
    return folder


ROOT = folder_of_sources(workflow.current_basedir)
runpy.run_path(str(ROOT / "workflow" / "scripts" / "library.py"))
