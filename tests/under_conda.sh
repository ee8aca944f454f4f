#!/usr/bin/env bash
# Run the test preset as a user would who has nothing but Snakemake and conda: `make test-conda`.
# The tools and the rules' environment are kept in .cache/conda, so that a second run is short.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
kept=$root/.cache/conda

if ! command -v conda > /dev/null; then
    if [ ! -x "$kept/conda/condabin/conda" ]; then
        if ! command -v micromamba > /dev/null; then
            echo "This test needs conda, or micromamba to make one, and neither is on the PATH." >&2
            exit 1
        fi
        echo "There is no conda on the PATH: making one with micromamba in $kept/conda"
        micromamba create --quiet --yes --prefix "$kept/conda" --override-channels \
            --channel conda-forge conda
    fi
    PATH=$kept/conda/condabin:$PATH
fi

# Snakemake alone, with the pygments that its report needs: no NumPy, and no npcfcov.
"${PYTHON:-python3}" -m venv "$kept/snakemake"
"$kept/snakemake/bin/pip" install --quiet --constraint "$root/requirements.txt" snakemake pygments
unset PYTHONPATH

folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
cd "$folder"
run=("$kept/snakemake/bin/snakemake" everything --snakefile "$root/Snakefile")
run+=(--configfile "$root/config/test.yaml" --sdm conda --conda-prefix "$kept/envs")
run+=(--cores "${CORES:-all}")
"${run[@]}" > run.log 2>&1 || { tail -n 60 run.log; exit 1; }
"${run[@]}" --report report.html > report.log 2>&1 || { tail -n 60 report.log; exit 1; }

for figure in results/test/figures/{fig05*,fig15*,no_fit*,residual}.png; do
    grep -q "$(basename "$figure")" report.html
done
# The jobs ran on the pinned libraries.
pinned=$(sed -n 's/^numpy==//p' "$root/requirements.txt")
grep -q "\"numpy\": \"$pinned\"" results/test/settings.json
echo "Under conda the test preset made $(find results/test/figures -name '*.png' | wc -l) figures and its report."
