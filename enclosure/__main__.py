from enclosure.cli.app import main

main()
