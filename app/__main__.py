from mcid.cli import main

raise SystemExit(main())
