from npcfcov.cli import main

raise SystemExit(main())
