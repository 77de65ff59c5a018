"""One thin file a command. Only Typer is imported at the top, so that --help is quick."""
