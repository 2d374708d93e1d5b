from heatrig.cli import main

main()
