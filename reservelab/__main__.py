from reservelab.cli import main

raise SystemExit(main())
