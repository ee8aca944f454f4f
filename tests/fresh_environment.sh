#!/usr/bin/env bash
# Run the test preset the way `snakemake --sdm conda` would, but without conda: the scripts get an
# environment with only what envs/analysis.yaml lists, and Snakemake one with only Snakemake.
# npcfcov is installed in neither.
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
folder=$(mktemp -d)
trap 'rm -rf "$folder"' EXIT
cd "$folder"

"${PYTHON:-python3}" -m venv rules
"${PYTHON:-python3}" -m venv host
sed -n 's/^ *- \(.*==.*\)/\1/p' "$root/envs/analysis.yaml" > listed.txt
rules/bin/pip install --quiet --requirement listed.txt
host/bin/pip install --quiet --constraint "$root/requirements.txt" snakemake

# The library needs nothing that only Snakemake brings.
PYTHONPATH=$root/src rules/bin/python -c \
    "import npcfcov.plots.method_figures, npcfcov.plots.figures, npcfcov.io.result_tables; from npcfcov import *"
# The workflow is planned with Snakemake alone.
options=(--snakefile "$root/Snakefile" --configfile "$root/config/test.yaml" --cores 2 everything)
host/bin/snakemake --dry-run "${options[@]}" > /dev/null
# As under conda, Snakemake's packages come after the environment's own on a script's path.
echo "$folder"/host/lib/python*/site-packages > "$(echo rules/lib/python*/site-packages)/host.pth"
rules/bin/python -m snakemake "${options[@]}"
ls results/test/figures/*.png
