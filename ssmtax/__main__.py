from ssmtax.cli import main

main()
