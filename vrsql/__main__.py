from vrsql.cli.app import main

main()
