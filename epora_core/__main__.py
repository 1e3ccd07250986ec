from epora_core.cli import main

main()
