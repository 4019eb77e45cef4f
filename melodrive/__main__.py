from melodrive.cli.main import main

main()
