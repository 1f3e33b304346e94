from tirender.app.cli import main

main()
