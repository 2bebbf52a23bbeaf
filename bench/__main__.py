import os
import sys

if __name__ == "__main__":
    # `python -m` puts the current folder on the path, and it may be a colleague's.
    installed_in = os.path.dirname(os.path.dirname(__file__))
    if not sys.flags.safe_path and sys.path[0] != installed_in:
        del sys.path[0]

    from .cli.commands import main

    main()
