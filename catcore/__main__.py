from catcore.api.commands import main

raise SystemExit(main())
