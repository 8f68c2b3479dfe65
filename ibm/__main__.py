from ibm._cli.main import main

main()
