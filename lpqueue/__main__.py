from lpqueue.cli.main import main

raise SystemExit(main())
