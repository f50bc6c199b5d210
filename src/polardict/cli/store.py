"""`polardict store`"""

from argparse import Namespace

from polardict.pipeline.inventory import listing, prune


def command(arguments: Namespace) -> None:
    print(
        prune(arguments.dir)
        if arguments.action == "prune"
        else listing(arguments.dir, arguments.long)
    )
