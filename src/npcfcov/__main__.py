from npcfcov.cli import entry

raise SystemExit(entry())
