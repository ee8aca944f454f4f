import sys
from pathlib import Path

ROOT = Path(workflow.basedir)
sys.path.insert(0, str(ROOT / "workflow" / "lib"))

from npcf_config import ConfigError, checked
from npcf_files import batches, recipe

try:
    SETTINGS = checked(config)
    SAMPLES = SETTINGS["samples"]
    BATCHES = {name: batches(name, sample) for name, sample in SAMPLES.items()}
    RECIPES = {name: recipe(name, sample) for name, sample in SAMPLES.items()}
except ConfigError as error:
    raise
RESULTS = f"results/{SETTINGS['name']}"

wildcard_constraints:
    sample="[^/]+",
    batch=r"\d+-\d+",

def linear_file(w):
    return [f"{RESULTS}/{w.sample}/linear_power.txt"]

rule all:
    input: [f"{RESULTS}/{s}/batches/{b}.json" for s in BATCHES for b in BATCHES[s]]

rule linear_spectrum:
    output: f"{RESULTS}/{{sample}}/linear_power.txt"
    params: spectrum=lambda w: SAMPLES[w.sample]["spectrum"]
    log: f"{RESULTS}/logs/{{sample}}/linear_spectrum.log"
    script: "../scripts/linear_spectrum.py"

rule mocks:
    input: linear=linear_file
    output: temp(directory(f"{RESULTS}/{{sample}}/catalogues/{{batch}}"))
    params: recipe=lambda w: RECIPES[w.sample], mocks=lambda w: BATCHES[w.sample][w.batch], spaces=lambda w: SAMPLES[w.sample]["spaces"], sample=lambda w: f"{RESULTS}/{w.sample}"
    log: f"{RESULTS}/logs/{{sample}}/mocks_{{batch}}.log"
    script: "../scripts/mocks.py"

rule measure:
    input: linear=linear_file, catalogues=[f"{RESULTS}/{{sample}}/catalogues/{{batch}}"], window=[]
    output: f"{RESULTS}/{{sample}}/batches/{{batch}}.json"
    params: recipe=lambda w: RECIPES[w.sample], mocks=lambda w: BATCHES[w.sample][w.batch], spaces=lambda w: SAMPLES[w.sample]["spaces"], sample=lambda w: f"{RESULTS}/{w.sample}"
    log: f"{RESULTS}/logs/{{sample}}/measure_{{batch}}.log"
    priority: 1
    script: "../scripts/measure.py"
