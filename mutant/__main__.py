from mutant.cli.main import main

main()
