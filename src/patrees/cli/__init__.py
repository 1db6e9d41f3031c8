"""The `patrees` command."""

import sys
import traceback
from collections.abc import Sequence

from patrees.cli.outputs import discard
from patrees.core.errors import InputError, NotEnoughMemory, printable

# The exit statuses. 1 is kept for a failed --check or study, so that a script can tell that
# verdict from a command that reached none.
_BAD_INPUT = 2
_UNEXPECTED_ERROR = 3
_INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    try:
        return _run(list(sys.argv[1:] if arguments is None else arguments))
    except MemoryError:
        return _fail(str(NotEnoughMemory()), _UNEXPECTED_ERROR)
    except InputError as error:
        return _fail(str(error), _BAD_INPUT)
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        discard(sys.stdout)
        return 0
    except OSError as error:
        return _fail(str(error), _UNEXPECTED_ERROR)
    except KeyboardInterrupt:
        return _INTERRUPTED
    except Exception:
        traceback.print_exc()
        return _fail("The command stopped on the unexpected error above.", _UNEXPECTED_ERROR)


def _run(arguments: list[str]) -> int:
    # The commands are imported here, so that a library that cannot be loaded is an error like any.
    if arguments[:1] == ["reproduce"] and arguments[1:2] not in (["-h"], ["--help"]):
        from patrees.cli.reproduce import reproduce

        return reproduce(arguments[1:])

    from patrees.cli.arguments import parse
    from patrees.cli.estimate import estimate
    from patrees.cli.labelling import choose, plan

    asked = parse(arguments)
    labelling_commands = {"choose": choose, "plan": plan}
    if asked.command not in labelling_commands:
        return estimate(asked)
    labelling_commands[asked.command](asked)
    return 0


def _fail(message: str, status: int) -> int:
    print(f"patrees: {printable(message)}", file=sys.stderr)
    return status
