from ljmpi.cli.main import main

main()
